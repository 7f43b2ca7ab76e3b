//! Splits the text around a request into words, any of which may have a label.

use memchr::memchr;

use crate::input::escapes::closing_quote;

/// How many words are read on either side of a request.
const MAX_WORDS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    /// The `status` of `status=200`, or nothing.
    pub(super) label: &'a [u8],
    /// Without the label, quotes and brackets.
    pub(super) value: &'a [u8],
    /// The value, with its label if it has one.
    pub(super) text: &'a [u8],
}

impl Word<'_> {
    /// Whether it has a label, or may be that of the next word.
    pub(super) fn is_labelled(&self) -> bool {
        !self.label.is_empty() || self.text.ends_with(b":")
    }
}

/// What separates the fields of a line, judged by the text on either side of its request.
#[inline]
pub(super) fn separator(before: &[u8], after: &[u8]) -> u8 {
    let is_mark = |byte: &&u8| **byte != b' ';
    match after.iter().find(is_mark).or_else(|| before.iter().rfind(is_mark)) {
        Some(&byte @ (b'\t' | b'|' | b',' | b';')) => byte,
        _ => b' ',
    }
}

#[inline]
pub(super) fn words(mut text: &[u8], separator: u8) -> impl Iterator<Item = Word<'_>> {
    let next = move || {
        while let [b' ', rest @ ..] = text {
            text = rest;
        }
        if text.is_empty() {
            return None;
        }
        let label = label(text, separator);
        let start = if label.is_empty() { 0 } else { label.len() + 1 };
        let rest = &text[start..];
        let enclosed = match rest {
            [b'"', inner @ ..] => closing_quote(inner),
            [b'[', inner @ ..] => memchr(b']', inner),
            [b'{', inner @ ..] => memchr(b'}', inner),
            _ => None,
        };
        let end = end(rest, enclosed.map_or(0, |len| len + 2), separator);
        let value = match enclosed {
            Some(len) => &rest[1..=len],
            None => without_marks(&rest[..end]),
        };
        let word =
            Word { label, value, text: if start > 0 { &text[..start + end] } else { value } };
        text = rest.get(end + 1..).unwrap_or_default();
        Some(word)
    };
    std::iter::from_fn(next).take(MAX_WORDS)
}

/// The name before `=`, or before `:` where spaces do not separate fields, as in LTSV.
#[inline]
fn label(text: &[u8], separator: u8) -> &[u8] {
    if !text[0].is_ascii_alphabetic() {
        return &[];
    }
    let len =
        text.iter().take_while(|it| it.is_ascii_alphanumeric() || b"_-.".contains(it)).count();
    match text.split_at(len) {
        (name, [b'=', ..]) => name,
        (name, [b':', ..]) if separator != b' ' && !name.contains(&b'.') => name,
        _ => &[],
    }
}

/// The next separator from `at` on. A list of addresses or numbers, like `502, 200`, is one word.
#[inline]
fn end(text: &[u8], mut at: usize, separator: u8) -> usize {
    loop {
        at += text[at..].iter().position(|&byte| byte == separator).unwrap_or(text.len() - at);
        match (&text[..at], &text[at..]) {
            ([.., b'0'..=b'9', b','], [b' ', b'0'..=b'9', ..]) => at += 1,
            _ => return at,
        }
    }
}

/// Without spaces, and the punctuation of the prose or the quoted message that a word stands in.
#[inline]
fn without_marks(mut text: &[u8]) -> &[u8] {
    while let [b' ', rest @ ..] | [rest @ .., b' ' | b',' | b'"'] = text {
        text = rest;
    }
    match text {
        [rest @ .., b')'] if rest.iter().all(u8::is_ascii_digit) => rest,
        _ => text,
    }
}

/// The words of a line that has no request line, split at whatever gives the most labels.
pub(super) fn labelled_words(line: &[u8]) -> Vec<Word<'_>> {
    let split = |separator: u8| {
        // A prefix ends in a space, whatever separates the fields behind it.
        let first = &line[..memchr(separator, line).filter(|_| separator != b' ').unwrap_or(0)];
        let space = first.windows(2).rposition(|it| it[0] == b' ' && it[1].is_ascii_alphabetic());
        let start = space.filter(|&at| !label(&first[at + 1..], separator).is_empty()).unwrap_or(0);
        words(&line[..start], b' ').chain(words(&line[start..], separator)).collect::<Vec<_>>()
    };
    let labels = |words: &Vec<Word>| words.iter().filter(|word| word.is_labelled()).count();
    let used = b"\t|,;".iter().filter(|separator| line.contains(separator));
    used.map(|&separator| split(separator))
        .chain([split(b' ')])
        .max_by_key(labels)
        .unwrap_or_default()
}
