//! What methods, targets, statuses and hosts look like.

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};

use crate::input::keys::decimal;
use crate::rows::operations::lowercase;

/// Whether `text` is one of the words in `list`, which spaces separate.
pub(super) fn is_among(text: &[u8], list: &str) -> bool {
    list.split(' ').any(|word| word.as_bytes().eq_ignore_ascii_case(text))
}

/// Whether there are values, and at least `percent` of them pass `test`. A `-` is no value.
pub(super) fn mostly<'a>(
    values: impl Iterator<Item = &'a [u8]>,
    percent: usize,
    test: impl Fn(&[u8]) -> bool,
) -> bool {
    let present = values.filter(|value| !is_absent(value));
    let (all, passed) =
        present.fold((0, 0), |(all, passed), value| (all + 1, passed + usize::from(test(value))));
    all > 0 && passed * 100 >= all * percent
}

#[inline]
pub(super) fn is_absent(text: &[u8]) -> bool {
    matches!(text, b"" | b"-")
}

pub(super) fn is_time_unit(word: &[u8]) -> bool {
    is_among(word, "ms msec msecs us µs ns s")
}

pub(super) fn is_method(word: &[u8]) -> bool {
    matches!(
        lowercase(word, &mut [0; 8]),
        b"get" | b"head" | b"put" | b"post" | b"delete" | b"patch" | b"options" | b"purge"
    ) || is_among(word, "connect trace propfind")
}

/// Whether `word` is a method, in a field whose name has `rank`. Under a vague name or none, it must
/// be in capitals.
pub(super) fn is_method_at(rank: u8, word: &[u8]) -> bool {
    is_method(word) && (rank > 1 || word[1].is_ascii_uppercase())
}

/// Whether `text` is a path or a URL.
#[inline]
pub(super) fn is_target(text: &[u8]) -> bool {
    text.starts_with(b"/") || split_url(text).is_some()
}

/// Whether `text` may be the query of a URL, and is not that of a database.
pub(super) fn is_query(text: &[u8]) -> bool {
    let first_word = memchr::memchr(b' ', text).map_or(&[][..], |space| &text[..space]);
    !is_absent(text) && !is_among(first_word, "select insert update delete with")
}

/// The host of a URL, and all that follows it.
#[inline]
pub(super) fn split_url(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let rest = text.strip_prefix(b"http://").or_else(|| text.strip_prefix(b"https://"))?;
    Some(rest.split_at(rest.iter().position(|byte| b"/?".contains(byte)).unwrap_or(rest.len())))
}

/// The status in `200`, `200 OK` or `TCP_MISS/200`. It is 0 if the log says that none was sent.
#[inline]
pub(super) fn status(text: &[u8]) -> Option<u16> {
    match text {
        [b'1'..=b'5', _, _]
        | [b'1'..=b'5', _, _, b'.', b'0']
        | [b'1'..=b'5', _, _, b' ' | b':', b'A'..=b'Z', ..] => {
            decimal(&text[..3]).map(|code| code as u16)
        }
        b"0" | b"000" | b"-1" => Some(0),
        [b'A'..=b'Z', .., b'/' | b':', _, _, _] if !text.starts_with(b"HTTP") => {
            status(&text[text.len() - 3..])
        }
        _ => None,
    }
}

/// Whether `text` is a final status that servers are known to send. Few sizes and durations are.
pub(super) fn is_known_status(text: &[u8]) -> bool {
    matches!(
        status(text),
        Some(200..=208 | 300..=308 | 400..=431 | 444 | 451 | 460..=464 | 494..=511 | 520..=530)
    )
}

/// Whether these are the values of a column of statuses.
pub(super) fn are_statuses<'a>(values: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    mostly(values.clone(), 90, |text| {
        is_known_status(text) || matches!(status(text), Some(0 | 101))
    }) && mostly(values, 30, is_known_status)
}

pub(super) fn split_port(host: &[u8]) -> (&[u8], Option<u64>) {
    let digits = host.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    match host.split_at(host.len() - digits) {
        ([name @ .., b':'], port) => (name, decimal(port)),
        _ => (host, None),
    }
}

/// Whether `text` starts with an IP address.
pub(super) fn is_address(text: &[u8]) -> bool {
    let first = text.split(|&byte| byte == b',').next().and_then(|it| str::from_utf8(it).ok());
    first.is_some_and(|text| text.parse::<IpAddr>().is_ok() || text.parse::<SocketAddr>().is_ok())
}

/// Whether `text` is a domain name, unlike that of a file, a logger or a machine in a private network.
pub(super) fn is_site(text: &[u8]) -> bool {
    const OTHER_ENDS: &str = "internal localdomain svc log access server request service go js php";
    let name = split_port(text).0;
    let Some(dot) = memchr::memrchr(b'.', name) else { return false };
    let end = &name[dot + 1..];
    dot > 0
        && end.len() > 1
        && (end.iter().all(u8::is_ascii_lowercase)
            || end.starts_with(b"xn--")
            || is_among(end, "com net org example"))
        && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(byte))
        && !is_among(end, OTHER_ENDS)
        && !name.ends_with(b".cluster.local")
}

/// Whether a column holds the hosts that were asked for. Unless another has the clients' addresses,
/// it may hold the clients' names. Those are many, and some of them are addresses.
pub(super) fn are_sites<'a>(
    values: impl Iterator<Item = &'a [u8]> + Clone,
    has_addresses: bool,
) -> bool {
    let are_few =
        || values.clone().collect::<HashSet<_>>().len() <= 8 + values.clone().count() / 10;
    if has_addresses {
        return mostly(values.clone(), 50, is_site);
    }
    mostly(values.clone(), 90, is_site) && are_few()
}
