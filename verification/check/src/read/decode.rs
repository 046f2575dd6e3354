//! Bytes to text, however they were saved.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// The text of a file, with no byte-order mark and with `\n` at the end of each line.
pub(super) fn text(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    refuse_binary(bytes)?;
    let mut text = match marked(bytes) {
        Some((encoding, mark)) => strictly(encoding, &bytes[mark..])?,
        None => match str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(error) => code_page(bytes, error.valid_up_to())?,
        },
    };
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        return Err(InputError::at(
            line_after(&text.as_bytes()[..at]),
            "a NUL byte: the file is damaged or not text",
        ));
    }
    // Files joined end to end have a mark at the start of each.
    let joint = format!("\n{BYTE_ORDER_MARK}");
    if text.starts_with(BYTE_ORDER_MARK)
        || memchr::memmem::find(text.as_bytes(), joint.as_bytes()).is_some()
    {
        text = text
            .trim_start_matches(BYTE_ORDER_MARK)
            .replace(&joint, "\n")
            .into();
    }
    let is_lone = |at: usize| !matches!(text.as_bytes().get(at + 1), Some(b'\n' | b'\r'));
    if memchr::memchr_iter(b'\r', text.as_bytes()).any(is_lone) {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    // The end-of-file mark of DOS.
    if text.ends_with('\u{1a}') {
        text.to_mut().pop();
    }
    Ok(text)
}

/// Fails on the first bytes of what is no text, or none that we read.
pub(super) fn refuse_binary(start: &[u8]) -> Result<(), InputError> {
    let cause = match start {
        [0x1f, 0x8b, ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..]
        | [0xfd, b'7', b'z', ..]
        | [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            "the file is compressed, other than once by gzip: unpack it into standard input, and give `-` as the file"
        }
        [b'P', b'K', 3, 4, ..] => {
            "the file is a zip archive or a spreadsheet: unpack it, or save it as CSV"
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            "the file is in UTF-32: save it as UTF-8"
        }
        [0, 0, ..] => "the file is not text",
        _ => return Ok(()),
    };
    Err(InputError::at(1, cause))
}

/// The encoding that the first bytes show, and the length of its mark. Every format starts with
/// ASCII, which in UTF-16 has a zero in every other byte.
fn marked(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=127, 0, 1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, InputError> {
    encoding
        .decode_without_bom_handling_and_without_replacement(bytes)
        .ok_or_else(|| {
            let mut decoder = encoding.new_decoder_without_bom_handling();
            let mut valid = String::with_capacity(bytes.len().saturating_mul(2) + 8);
            let (_, _): (DecoderResult, _) =
                decoder.decode_to_string_without_replacement(bytes, &mut valid, true);
            InputError::at(
                line_after(valid.as_bytes()),
                format!(
                    "invalid {}: the file is damaged or cut off",
                    encoding.name()
                ),
            )
        })
}

/// Reads what is not UTF-8 as Windows-1252. That keeps different bytes different, so any other
/// code page gets the right verdict too. A mixture does not: one value would have two spellings.
fn code_page(bytes: &[u8], valid_up_to: usize) -> Result<Cow<'_, str>, InputError> {
    let is_utf8 = |line: &[u8]| !line.is_ascii() && str::from_utf8(line).is_ok();
    if let Some(other) = bytes.split(|&byte| byte == b'\n').position(is_utf8) {
        let cause = format!(
            "this line is not {}, but line {} is: save the file in one encoding",
            UTF_8.name(),
            other + 1
        );
        return Err(InputError::at(line_after(&bytes[..valid_up_to]), cause));
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

fn line_after(before: &[u8]) -> u32 {
    memchr::memchr_iter(b'\n', before).count() as u32 + 1
}
