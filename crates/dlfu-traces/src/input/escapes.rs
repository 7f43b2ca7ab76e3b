//! Quoted text with backslashes, as web servers and Redis write it.

/// Where the quote closes that was opened just before `text`.
#[inline]
pub(crate) fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at);
        }
        at += 2;
    }
}

/// `text` with `\"`, `\n`, `\x22` and the like undone, in `buffer` if it has any.
#[inline]
pub(crate) fn unescape<'a>(mut text: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    if memchr::memchr(b'\\', text).is_none() {
        return text;
    }
    buffer.clear();
    while let [first, rest @ ..] = text {
        let escaped = if *first == b'\\' { escape(rest) } else { None };
        let (byte, len) = escaped.unwrap_or((*first, 0));
        buffer.push(byte);
        text = &rest[len..];
    }
    buffer
}

/// The byte that `text` spells behind a backslash, and the length of that spelling.
fn escape(text: &[u8]) -> Option<(u8, usize)> {
    let byte = match *text.first()? {
        b'x' => return Some((hexadecimal(text.get(1..3)?)? as u8, 3)),
        byte @ (b'"' | b'\\') => byte,
        b'a' => 0x07,
        b'b' => 0x08,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        _ => return None,
    };
    Some((byte, 1))
}

/// The value of up to eight hexadecimal digits.
pub(crate) fn hexadecimal(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |value, &digit| Some(value << 4 | char::from(digit).to_digit(16)?))
}

/// `text` without the codes that colour a terminal, in `buffer` if it has any.
#[inline]
pub(crate) fn without_colours<'a>(text: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    if memchr::memchr(0x1b, text).is_none() {
        return text;
    }
    for (index, piece) in text.split(|&byte| byte == 0x1b).enumerate() {
        let code = piece.iter().take_while(|byte| b"[;0123456789".contains(byte)).count();
        let is_colour = index > 0 && piece.get(code) == Some(&b'm');
        buffer.extend(&piece[if is_colour { code + 1 } else { 0 }..]);
    }
    buffer
}
