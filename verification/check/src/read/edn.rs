//! As much of EDN as Clojure prints.
//!
//! A history needs the line of each map, a limit on nesting, and tolerance for tags and objects
//! that mean nothing here, so this is a small parser of its own.

use std::borrow::Cow;

use super::record::{Cell, Record, Records};
use super::{InputError, LineCounter, deeper};
use crate::log::{ValueId, Values};
use crate::text::quoted;

/// A value whose words still point into the text, so that what is ignored is never stored.
pub(super) enum Form<'a> {
    /// A number, keyword, symbol or character.
    Word(&'a str),
    Text(Cow<'a, str>),
    List(Vec<Form<'a>>),
    Set(Vec<Form<'a>>),
    /// Keys and values by turns.
    Map(Vec<Form<'a>>),
}

impl Form<'_> {
    /// The text of a string, or of a keyword or symbol without its colon.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Word(word) => Some(word.strip_prefix(':').unwrap_or(word)),
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn store(&self, values: &mut Values) -> ValueId {
        let mut all = |forms: &[Self]| {
            forms
                .iter()
                .map(|form| form.store(values))
                .collect::<Vec<_>>()
        };
        match self {
            Self::Word("nil") => ValueId::NULL,
            Self::Word("true") => ValueId::TRUE,
            Self::Word("false") => ValueId::FALSE,
            Self::Word(word) => (values.number(word.strip_suffix(['N', 'M']).unwrap_or(word)))
                .unwrap_or_else(|| values.text(word.strip_prefix(':').unwrap_or(word))),
            Self::Text(text) => values.text(text),
            Self::List(items) => {
                let items = all(items);
                values.list(items)
            }
            Self::Set(items) => {
                let mut items = all(items);
                items.sort_unstable();
                values.list(items)
            }
            Self::Map(items) => {
                let pairs = all(items)
                    .chunks_exact(2)
                    .map(|pair| (pair[0], pair[1]))
                    .collect();
                values.map(pairs)
            }
        }
    }
}

/// Finds the maps of a history, which stand bare or in a list.
pub(super) fn read(text: &str, records: &mut Records<'_>) -> Result<(), InputError> {
    let mut parser = Parser::new(text);
    let mut lines = LineCounter::new(text);
    // The bracket that will close the list of events, and the line where the list opened.
    let mut list = None;
    let mut spare = Record::default();
    loop {
        let next = parser.peek();
        let line = lines.line_at(text.len() - parser.rest.len());
        let here = |cause| InputError::at(line, cause);
        match (next.map_err(here)?, list) {
            (None, None) => return Ok(()),
            (None, Some((_, opened))) => {
                let last = LineCounter::new(text).line_at(text.trim_end().len());
                return Err(InputError::at(
                    last,
                    format!(
                        "the file is cut off: the list that opens on line {opened} is not closed"
                    ),
                ));
            }
            (Some(b'['), None) => list = Some((b']', line)),
            (Some(b'('), None) => list = Some((b')', line)),
            (Some(byte), Some((closer, _))) if byte == closer => list = None,
            _ => {
                (parser
                    .form()
                    .and_then(|form| add(&form, line, &mut spare, records)))
                .map_err(here)?;
                continue;
            }
        }
        parser.bump();
    }
}

fn add(
    form: &Form<'_>,
    line: u32,
    spare: &mut Record<'static>,
    records: &mut Records<'_>,
) -> Result<(), String> {
    let Form::Map(items) = form else {
        return Err(format!(
            "expected a map with `:type`, `:f` and `:process`, found {}",
            form.name().map_or("a list".into(), quoted)
        ));
    };
    let mut record = std::mem::take(spare);
    for pair in items.chunks_exact(2) {
        let key =
            (pair[0].name()).ok_or("a key of the event is not a keyword: is the line cut off?")?;
        records.columns.put(key, Cell::Edn(&pair[1]), &mut record)?;
    }
    records.add(&record, line);
    *spare = record.reuse();
    Ok(())
}

/// Reads text that must be one value.
pub(super) fn parse(text: &str, values: &mut Values) -> Result<ValueId, String> {
    let mut parser = Parser::new(text);
    let form = parser.form()?;
    match parser.peek()? {
        None => Ok(form.store(values)),
        Some(_) => Err("more than one value".into()),
    }
}

const fn ends_word(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '[' | ']' | '(' | ')' | '{' | '}' | '"' | ';')
}

/// Whether a byte is a whole character that can stand anywhere in a word.
const IS_PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte.is_ascii() {
        table[byte as usize] = !ends_word(byte as char) && byte != b'\\';
        byte += 1;
    }
    table
};

pub(super) struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    /// Moves to the next thing that counts, and gives its first byte.
    fn peek(&mut self) -> Result<Option<u8>, String> {
        self.peek_at(0)
    }

    /// Moves past one character of ASCII.
    fn bump(&mut self) {
        self.rest = &self.rest[1..];
    }

    /// The next value, unless the text is over.
    #[inline]
    pub fn next_form(&mut self) -> Result<Option<Form<'a>>, String> {
        (self.peek()?.map(|first| self.peeked_form(Some(first), 0))).transpose()
    }

    fn form(&mut self) -> Result<Form<'a>, String> {
        self.form_at(0)
    }

    #[inline]
    fn peek_at(&mut self, depth: usize) -> Result<Option<u8>, String> {
        loop {
            match self.rest.bytes().next() {
                Some(b' ' | b',' | b'\t'..=b'\r') => self.bump(),
                Some(b';' | b'#' | 0x80..) if self.skip_aside(depth)? => {}
                next => return Ok(next),
            }
        }
    }

    /// Moves past a comment, a discarded value or a space outside ASCII, if one is next.
    #[cold]
    fn skip_aside(&mut self, depth: usize) -> Result<bool, String> {
        if self.rest.starts_with(';') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, below)| below);
        } else if let Some(discarded) = self.rest.strip_prefix("#_") {
            self.rest = discarded;
            self.form_at(deeper(depth)?)?;
        } else if let Some(rest) = self.rest.strip_prefix(char::is_whitespace) {
            self.rest = rest;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn form_at(&mut self, depth: usize) -> Result<Form<'a>, String> {
        let first = self.peek_at(depth)?;
        self.peeked_form(first, depth)
    }

    fn peeked_form(&mut self, first: Option<u8>, depth: usize) -> Result<Form<'a>, String> {
        match first.ok_or("the input is cut off inside a value")? {
            b'[' => self.items(b']', depth).map(Form::List),
            b'(' => self.items(b')', depth).map(Form::List),
            b'{' => match self.items(b'}', depth)? {
                items if items.len() % 2 == 0 => Ok(Form::Map(items)),
                _ => Err("a map has a key with no value".into()),
            },
            b'"' => self.string().map(Form::Text),
            b'#' if self.rest.starts_with("#{") => {
                self.bump();
                self.items(b'}', depth).map(Form::Set)
            }
            // A tag says how to build what follows it, which is all that is compared.
            b'#' if !self.rest.starts_with("##") && !self.rest.starts_with("#'") => {
                self.word();
                self.form_at(deeper(depth)?)
            }
            closer @ (b']' | b')' | b'}') => Err(format!(
                "unexpected `{}`: is something cut off?",
                closer as char
            )),
            _ => Ok(Form::Word(self.word())),
        }
    }

    fn items(&mut self, closer: u8, depth: usize) -> Result<Vec<Form<'a>>, String> {
        let depth = deeper(depth)?;
        let len_before = self.rest.len();
        self.bump();
        // The outermost is an event, which has room for its fields from the start.
        let mut items = Vec::with_capacity(if depth == 1 { 16 } else { 0 });
        while let first = self.peek_at(depth)?
            && first != Some(closer)
        {
            items.push(self.peeked_form(first, depth)?);
            super::within_limit(len_before - self.rest.len())?;
        }
        self.bump();
        Ok(items)
    }

    /// Takes one character at least; after a backslash, two.
    fn word(&mut self) -> &'a str {
        // Most words are plain throughout, and need no decoding.
        let mut end = (self
            .rest
            .bytes()
            .take_while(|&byte| IS_PLAIN[usize::from(byte)]))
        .count();
        if end == 0 || matches!(self.rest.as_bytes().get(end), Some(b'\\' | 0x80..)) {
            let taken = if self.rest.starts_with('\\') { 2 } else { 1 };
            end = (self
                .rest
                .char_indices()
                .skip(taken)
                .find(|&(_, c)| ends_word(c)))
            .map_or(self.rest.len(), |(at, _)| at);
        }
        let word;
        (word, self.rest) = self.rest.split_at(end);
        word
    }

    fn string(&mut self) -> Result<Cow<'a, str>, String> {
        const CUT_OFF: &str = "the input is cut off inside a string";
        self.bump();
        let mut text = Cow::Borrowed("");
        loop {
            let at = memchr::memchr2(b'"', b'\\', self.rest.as_bytes()).ok_or(CUT_OFF)?;
            text += &self.rest[..at];
            let mut after = self.rest[at..].chars();
            if after.next() == Some('"') {
                self.rest = after.as_str();
                return Ok(text);
            }
            let escaped = after.next().ok_or(CUT_OFF)?;
            self.rest = after.as_str();
            match escaped {
                'n' => text += "\n",
                't' => text += "\t",
                'r' => text += "\r",
                'b' => text += "\u{8}",
                'f' => text += "\u{c}",
                'u' => text.to_mut().push_str(&self.code_units()?),
                other => text.to_mut().push(other),
            }
        }
    }

    /// The digits after a `\u`, with those of any that follow at once: some characters take two.
    fn code_units(&mut self) -> Result<String, String> {
        let start = self.rest;
        let invalid = || {
            format!(
                "invalid escape `\\u` before {}",
                quoted(start.lines().next().unwrap_or(""))
            )
        };
        let mut units = Vec::new();
        loop {
            let (digits, rest) = self.rest.split_at_checked(4).ok_or_else(invalid)?;
            units.push(u16::from_str_radix(digits, 16).map_err(|_| invalid())?);
            self.rest = rest.strip_prefix("\\u").unwrap_or(rest);
            if self.rest.len() == rest.len() {
                return String::from_utf16(&units).map_err(|_| invalid());
            }
        }
    }
}
