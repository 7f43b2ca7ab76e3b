//! Finds a method and its target anywhere in a line.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use super::values::{is_method, is_site, is_target};
use crate::input::escapes::closing_quote;
use crate::rows::operations::is_operation;

pub(super) struct RequestLine<'a> {
    pub(super) method: &'a [u8],
    /// Empty unless it stands between the method and the path.
    pub(super) host: &'a [u8],
    pub(super) target: &'a [u8],
    pub(super) has_protocol: bool,
    /// Where it stands in the line, with its quotes.
    pub(super) span: Range<usize>,
}

impl<'a> RequestLine<'a> {
    #[inline]
    pub(super) fn find(line: &'a [u8]) -> Option<Self> {
        let starts_word =
            |&at: &usize| line[at].is_ascii_uppercase() && (at == 0 || !is_in_word(line[at - 1]));
        memchr_iter(b'"', line).take(8).find_map(|open| Self::quoted(line, open)).or_else(|| {
            (0..line.len()).filter(starts_word).take(256).find_map(|at| Self::bare(line, at))
        })
    }

    /// A field that holds a request line and nothing else.
    pub(super) fn whole(text: &'a [u8]) -> Option<Self> {
        Self::with_protocol(text, false)
            .or_else(|| Self::bare(text, 0).filter(|request| request.span.end == text.len()))
    }

    /// `"GET /a b HTTP/1.1"`, with any method and any target.
    #[inline]
    fn quoted(line: &'a [u8], open: usize) -> Option<Self> {
        let rest = &line[open + 1..];
        let close = closing_quote(rest);
        let request = Self::with_protocol(&rest[..close.unwrap_or(rest.len())], close.is_none())?;
        Some(Self { span: open..close.map_or(line.len(), |close| open + close + 2), ..request })
    }

    /// In a line that is cut off, the start of the protocol shows that the target is whole.
    #[inline]
    fn with_protocol(text: &'a [u8], is_cut: bool) -> Option<Self> {
        let len = text.iter().position(|&byte| !(byte.is_ascii_alphabetic() || byte == b'-'))?;
        let (method, rest) = (&text[..len], text[len..].strip_prefix(b" ")?.trim_ascii());
        let (target, protocol) = rest.split_at(memrchr(b' ', rest)?);
        let has_protocol =
            protocol.starts_with(b" HTTP/") || is_cut && b" HTTP/".starts_with(protocol);
        let is_request = len > 0 && (is_target(target) || !target.contains(&b' '));
        let target = target.trim_ascii_end();
        (has_protocol && is_request).then_some(Self {
            method,
            host: b"",
            target,
            has_protocol,
            span: 0..text.len(),
        })
    }

    /// `GET /a`, `GET "/a"`, `GET|shop.example|/a` and the like.
    fn bare(line: &'a [u8], start: usize) -> Option<Self> {
        let len = line[start..].iter().take_while(|byte| byte.is_ascii_uppercase()).count();
        let method = &line[start..start + len];
        if len < 3 || !is_method(method) && !is_operation(method) {
            return None;
        }
        let opener = start.checked_sub(1).map(|at| line[at]);
        let (mut host, mut place) = (&line[..0], next_field(line, start + len)?);
        if matches!(&line[place.clone()], b"http" | b"https") {
            place = next_field(line, place.end)?;
        }
        if is_site(&line[place.clone()]) {
            (host, place) = (&line[place.clone()], next_field(line, place.end)?);
        }
        if opener == Some(b'[') && line[start + len] != b']' && line[place.clone()].ends_with(b"]")
        {
            place.end -= 1;
        }
        let (target, mut end) = (&line[place.clone()], place.end);
        let starts_with_site = memchr(b'/', target).is_some_and(|at| is_site(&target[..at]));
        let is_cut = opener == Some(b'"') && memchr(b'"', &line[start..]).is_none();
        if is_cut || !is_target(target) && !starts_with_site {
            return None;
        }
        let protocol = next_field(line, end).filter(|it| line[it.clone()].starts_with(b"HTTP/"));
        end = protocol.as_ref().map_or(end, |protocol| protocol.end);
        end += usize::from(matches!(line.get(end), Some(b'"' | b'\'' | b']')));
        let start = start - usize::from(matches!(opener, Some(b'"' | b'\'' | b'[')));
        Some(Self { method, host, target, has_protocol: protocol.is_some(), span: start..end })
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_./-".contains(&byte)
}

/// The field behind the separators and quotes at `from`. It ends at the like of those.
fn next_field(line: &[u8], from: usize) -> Option<Range<usize>> {
    let len = line[from..].iter().take_while(|byte| b" \t|,;\"'[]".contains(byte)).count();
    let (gap, rest) = line[from..].split_at(len);
    let ends = |byte: &u8| match *gap.last().unwrap_or(&b' ') {
        quote @ (b'"' | b'\'') => *byte == quote,
        b'[' => *byte == b']',
        b' ' => b" \t\"".contains(byte),
        _ => b" \t".contains(byte) || gap.contains(byte),
    };
    let mut end = rest.iter().position(ends).unwrap_or(rest.len());
    // Behind a protocol any separator may follow, and behind a word of prose a comma.
    if rest.starts_with(b"HTTP/") {
        end = 5 + rest[5..].iter().take_while(|byte| b"0123456789.".contains(byte)).count();
    } else if rest[..end].ends_with(b",") && rest.get(end) == Some(&b' ') {
        end -= 1;
    }
    (len > 0 && end > 0).then_some(from + len..from + len + end)
}
