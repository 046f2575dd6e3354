//! Files that gzip has packed.

use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;

use super::InputError;

/// The most bytes that a file may unpack to.
const MAX_UNPACKED: u64 = 1 << 30;
/// The most bytes that are kept before the whole is known to be within the limit.
const ON_TRUST: u64 = 64 << 20;

pub(super) fn is_packed(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

pub(super) fn unpack(packed: &[u8]) -> Result<Vec<u8>, InputError> {
    unpack_within(packed, ON_TRUST, MAX_UNPACKED)
}

/// A long file is unpacked twice: once only to measure it.
fn unpack_within(packed: &[u8], on_trust: u64, limit: u64) -> Result<Vec<u8>, InputError> {
    let damaged = |error| InputError::new(format!("the gzip file is damaged or cut off: {error}"));
    let mut unpacker = MultiGzDecoder::new(packed).take(on_trust);
    let mut bytes = Vec::new();
    if (unpacker.read_to_end(&mut bytes).map_err(damaged)? as u64) < on_trust {
        return Ok(bytes);
    }
    drop(bytes);
    unpacker.set_limit(limit + 1 - on_trust);
    let len = on_trust + io::copy(&mut unpacker, &mut io::sink()).map_err(damaged)?;
    if len > limit {
        return Err(InputError::new(format!(
            "the gzip file unpacks to more than the limit of {} MiB",
            limit >> 20
        )));
    }
    let mut bytes = Vec::with_capacity(len as usize);
    (MultiGzDecoder::new(packed).read_to_end(&mut bytes)).map_err(damaged)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::unpack_within;

    #[test]
    fn a_file_may_unpack_to_exactly_the_limit() {
        let text = Vec::from_iter((0..=1 << 20).map(|at| b'a' + (at % 23) as u8));
        let unpacked = |len: usize| {
            let mut packed = Vec::new();
            let mut packer =
                flate2::read::GzEncoder::new(&text[..len], flate2::Compression::fast());
            packer.read_to_end(&mut packed).unwrap();
            unpack_within(&packed, 100, 1 << 20)
        };
        for len in [99, 100, 101, 1 << 20] {
            assert!(unpacked(len).unwrap() == text[..len], "{len}");
        }
        let refusal = unpacked(text.len()).unwrap_err();
        assert!(refusal.cause().ends_with("the limit of 1 MiB"));
    }
}
