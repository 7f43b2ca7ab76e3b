//! Comments among keys or rows.

use super::lines::Preview;

/// Whether lines that look like comments are comments. They are keys if most lines look so.
pub(crate) fn has_comments(first: &Preview) -> bool {
    let below_top = first.iter().skip_while(|(_, line)| is_comment(line));
    below_top.clone().filter(|(_, line)| is_comment(line)).count() * 2 < below_top.count()
}

/// A word like `#rust` or `#ff0000` may well be a key.
#[inline]
pub(crate) fn is_comment(line: &[u8]) -> bool {
    match line {
        [b'#', rest @ ..] => rest.contains(&b' ') || !rest.iter().any(u8::is_ascii_alphanumeric),
        [b'/', b'/', b' ', ..] | [b'-', b'-', b' ', ..] | [b';', b' ', ..] => true,
        _ => false,
    }
}
