//! Finds labelled values, however they are punctuated: `a=1`, `a: 1`, `'a': '1'` or `:a=>1`.

use memchr::memchr;

use crate::input::escapes::closing_quote;

/// How many labels are read in a line.
const MAX_LABELS: usize = 128;

pub(super) struct Label<'a> {
    pub(super) name: &'a [u8],
    /// Without quotes and brackets.
    pub(super) value: &'a [u8],
}

/// A label that may yet turn out to be part of the value before it.
struct Candidate<'a> {
    name: &'a [u8],
    start: usize,
    value_start: usize,
    enclosed: Option<&'a [u8]>,
}

pub(super) fn labels(line: &[u8]) -> Vec<Label<'_>> {
    let candidates = candidates(line);
    let count =
        |mark: &u8| candidates.iter().skip(1).filter(|it| line[it.start - 1] == *mark).count();
    let separator = b",;|\t ".iter().copied().max_by_key(count).unwrap_or(b' ');
    let (mut labels, mut end) = (Vec::with_capacity(candidates.len()), 0);
    for (index, &Candidate { name, start, value_start, enclosed }) in candidates.iter().enumerate()
    {
        if start >= end {
            // A label in a prefix ends where the fields begin, whatever separates those.
            let is_apart = |at: &usize| matches!(line[..*at], [.., b' '] | [.., b' ', b'{']);
            let next = candidates.get(index + 1).map(|it| it.start).filter(is_apart);
            let rest = &line[value_start..next.unwrap_or(line.len())];
            let value = enclosed.unwrap_or_else(|| bare(rest, separator));
            end = value_start + value.len();
            labels.push(Label { name, value });
        }
    }
    labels
}

fn candidates(line: &[u8]) -> Vec<Candidate<'_>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at < line.len() && found.len() < MAX_LABELS {
        // In `INFO: a=1`, only `a` is a label.
        let is_own = |&(_, len): &(&[u8], usize)| {
            line[at + len - 1] != b' ' || name(&line[at + len..]).is_none()
        };
        if let Some((name, len)) = name(&line[at..]).filter(is_own) {
            let enclosed = enclosed(&line[at + len..]);
            found.push(Candidate { name, start: at, value_start: at + len, enclosed });
            at += len + enclosed.map_or(0, |value| value.len() + 2);
        } else if line[at] == b'"' {
            at += closing_quote(&line[at + 1..]).map_or(0, |len| len + 2);
        }
        let gap = line[at..].iter().position(|byte| b" \t,;|{[(".contains(byte));
        at = gap.map_or(line.len(), |gap| at + gap + 1);
    }
    found
}

/// The label that `text` starts with, and where its value starts.
pub(super) fn name(text: &[u8]) -> Option<(&[u8], usize)> {
    let is_quote = |byte: &u8| b"\"'".contains(byte);
    let rest = match text {
        [b'"' | b'\'' | b':', rest @ ..] => rest,
        _ => text,
    };
    rest.first().filter(|byte| byte.is_ascii_alphabetic())?;
    let len = rest.iter().position(|it| !it.is_ascii_alphanumeric() && !b"_-.".contains(it))?;
    let value = match &rest[len + usize::from(is_quote(&text[0]) && is_quote(&rest[len]))..] {
        [b':', b'/', b'/', ..] => return None,
        [b' ', b'=', b'>', b' ', value @ ..] | [b'=', b'>', value @ ..] => value,
        [b':', b' ', value @ ..] | [b':' | b'=', value @ ..] => value,
        _ => return None,
    };
    Some((&rest[..len], text.len() - value.len()))
}

fn enclosed(text: &[u8]) -> Option<&[u8]> {
    let len = match text {
        [b'"', inner @ ..] => closing_quote(inner),
        [b'\'', inner @ ..] => memchr(b'\'', inner),
        [b'[', inner @ ..] if name(inner).is_none() => memchr(b']', inner),
        _ => None,
    };
    len.map(|len| &text[1..=len])
}

/// A value ends at the separator, or where a bracket closes that it did not open.
fn bare(text: &[u8], separator: u8) -> &[u8] {
    if text.first().is_some_and(|byte| b"{[".contains(byte)) {
        return b"";
    }
    let mut open = 0;
    let is_end = |&byte: &u8| {
        open += i32::from(b"{[(".contains(&byte)) - i32::from(b"}])".contains(&byte));
        open < 0 || byte == separator || byte == b'\t'
    };
    let mut value = &text[..text.iter().position(is_end).unwrap_or(text.len())];
    while let [rest @ .., b' ' | b',' | b';' | b'"'] = value {
        value = rest;
    }
    value
}
