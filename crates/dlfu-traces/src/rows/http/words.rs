//! Splits the text around a request into words.

use memchr::memchr;

use super::labels;
use crate::input::escapes::closing_quote;

/// How many words are read on either side of a request.
const MAX_WORDS: usize = 64;

/// What separates the fields of a line, judged by the text on either side of its request.
#[inline]
pub(super) fn separator(before: &[u8], after: &[u8]) -> u8 {
    let is_mark = |byte: &&u8| **byte != b' ';
    match after.iter().find(is_mark).or_else(|| before.iter().rfind(is_mark)) {
        Some(&byte @ (b'\t' | b'|' | b',' | b';')) => byte,
        _ => b' ',
    }
}

/// A word loses its quotes and brackets, unless it has a label.
#[inline]
pub(super) fn words(mut text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let next = move || {
        while let [b' ', rest @ ..] = text {
            text = rest;
        }
        if text.is_empty() {
            return None;
        }
        let label = text[0].is_ascii_alphabetic().then(|| labels::name(text)).flatten();
        let start = label.map_or(0, |(_, len)| if text[len - 1] == b' ' { 0 } else { len });
        let rest = &text[start..];
        let enclosed = match rest {
            [b'"', inner @ ..] => closing_quote(inner),
            [b'[', inner @ ..] => memchr(b']', inner),
            [b'{', inner @ ..] => memchr(b'}', inner),
            _ => None,
        };
        let end = end(rest, enclosed.map_or(0, |len| len + 2), separator);
        let word = match enclosed {
            _ if start > 0 => &text[..start + end],
            Some(len) => &rest[1..=len],
            None => without_marks(&rest[..end]),
        };
        text = rest.get(end + 1..).unwrap_or_default();
        Some(word)
    };
    std::iter::from_fn(next).take(MAX_WORDS)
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
    while let [b' ' | b'"', rest @ ..] | [rest @ .., b' ' | b',' | b'"'] = text {
        text = rest;
    }
    match text {
        [b'(', rest @ .., b')'] | [rest @ .., b')'] if rest.iter().all(u8::is_ascii_digit) => rest,
        _ => text,
    }
}
