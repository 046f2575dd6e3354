//! Keeps whatever a history holds short and harmless on a screen.

/// The most characters of a call, a result or a value that an explanation shows.
pub(crate) const TEXT_WIDTH: usize = 48;
/// The same for a state or a sentence.
pub(crate) const STATE_WIDTH: usize = 240;

/// `text` with escapes in place of the characters that would steer a terminal, reorder the line
/// or not show at all.
///
/// ```
/// assert_eq!(veriqueue_check::printable("é\x1b[2J\n"), r"é\u{1b}[2J\n");
/// ```
#[must_use]
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        let invisible = matches!(
            character,
            '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{feff}'
        );
        if invisible || character.is_control() {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}

/// `text` made [`printable`], with its middle cut out if it has more than `width` characters.
pub(crate) fn clip(text: &str, width: usize) -> String {
    if text.chars().nth(width).is_none() {
        return printable(text);
    }
    let tail = width / 3;
    let head_end = text
        .char_indices()
        .nth(width - tail - 1)
        .map_or(0, |(at, _)| at);
    let tail_start = text
        .char_indices()
        .nth_back(tail - 1)
        .map_or(0, |(at, _)| at);
    format!(
        "{}…{}",
        printable(&text[..head_end]),
        printable(&text[tail_start..])
    )
}

/// A piece of the input, as an error message quotes it.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", clip(text, TEXT_WIDTH))
}

/// `[a, b, c]`.
pub(crate) fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

/// `a, b or c`, with `word` for "or". Of many, it names the first and the last.
pub(crate) fn alternatives(items: &[String], word: &str) -> String {
    const MOST: usize = 6;
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] if items.len() <= MOST => {
            format!("{} {word} {last}", others.join(", "))
        }
        [first, .., last] => format!("{} values from {first} to {last}", items.len()),
    }
}
