//! The strings, numbers and white space of JSON.

use super::escapes::hexadecimal;

/// How deep arrays and objects may nest in a record of JSON: 64.
pub const MAX_JSON_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// The text ends within the value.
    Incomplete,
    Malformed,
    TooDeep,
}

/// The position behind what was scanned.
pub(crate) type Scanned = Result<usize, Fault>;

#[inline]
pub(crate) fn byte(json: &[u8], at: usize) -> Result<u8, Fault> {
    json.get(at).copied().ok_or(Fault::Incomplete)
}

/// The first byte from `at` on that is not white space, and its position.
#[inline(always)]
pub(crate) fn token(json: &[u8], mut at: usize) -> Result<(usize, u8), Fault> {
    loop {
        match byte(json, at)? {
            other @ b'!'.. => return Ok((at, other)),
            b' ' | b'\t' | b'\n' | b'\r' => at += 1,
            other => return Ok((at, other)),
        }
    }
}

/// The end of the string that opens at `open`, and whether it has escapes.
#[inline(always)]
pub(crate) fn string(json: &[u8], open: usize) -> Result<(usize, bool), Fault> {
    const ONES: u64 = u64::MAX / 0xff;
    let (mut at, mut is_escaped) = (open + 1, false);
    loop {
        // Eight bytes at a time, up to a quote, a backslash or a control character. Most strings are
        // too short to repay a call of memchr.
        while let Some(chunk) = json.get(at..).and_then(<[u8]>::first_chunk) {
            let word = u64::from_le_bytes(*chunk);
            let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word;
            let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
            let found = (equal(b'"') | equal(b'\\') | below(word, 0x20)) & ONES << 7;
            if found != 0 {
                at += found.trailing_zeros() as usize / 8;
                break;
            }
            at += 8;
        }
        match byte(json, at)? {
            b'"' => return Ok((at + 1, is_escaped)),
            b'\n' | b'\r' => return Err(Fault::Malformed),
            b'\\' => {
                is_escaped = true;
                at += if matches!(byte(json, at + 1)?, b'"' | b'\\') { 2 } else { 1 };
            }
            _ => at += 1,
        }
    }
}

/// The end of the number, `true`, `false` or `null` at `at`. Python also writes `NaN` and `Infinity`.
#[inline(always)]
pub(crate) fn literal(json: &[u8], at: usize) -> Scanned {
    let digits = json[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
    let rest =
        json[at + digits..].iter().position(|byte| !is_part(byte)).ok_or(Fault::Incomplete)?;
    let text = &json[at..at + digits + rest];
    let is_sound = digits > 0 && rest == 0
        || matches!(text, b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity")
        || is_number(text);
    if is_sound { Ok(at + text.len()) } else { Err(Fault::Malformed) }
}

fn is_number(text: &[u8]) -> bool {
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (len > 0).then(|| &text[len..])
    }
    let mut rest = after_digits(text.strip_prefix(b"-").unwrap_or(text));
    if let Some([b'.', fraction @ ..]) = rest {
        rest = after_digits(fraction);
    }
    if let Some([b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..]) = rest {
        rest = after_digits(exponent);
    }
    rest.is_some_and(<[u8]>::is_empty)
}

/// Adds the content of a string to `output`.
#[inline(always)]
pub(crate) fn append(text: &[u8], is_escaped: bool, output: &mut Vec<u8>) -> Result<(), Fault> {
    if is_escaped {
        return unescape(text, output).ok_or(Fault::Malformed);
    }
    output.extend_from_slice(text);
    Ok(())
}

fn unescape(mut text: &[u8], output: &mut Vec<u8>) -> Option<()> {
    let unit = |text: &[u8]| Some(hexadecimal(text.strip_prefix(b"\\u")?.get(..4)?)? as u16);
    while let Some(at) = text.iter().position(|&byte| byte == b'\\') {
        output.extend(&text[..at]);
        text = &text[at..];
        let byte = match *text.get(1)? {
            byte @ (b'"' | b'\\' | b'/') => byte,
            b'b' => 0x08,
            b'f' => 0x0c,
            b'n' => b'\n',
            b'r' => b'\r',
            b't' => b'\t',
            _ => {
                let first = unit(text)?;
                let mut units = 1;
                match char::decode_utf16([first].into_iter().chain(unit(&text[6..]))).next()? {
                    Ok(letter) => {
                        units = letter.len_utf16();
                        output.extend(letter.encode_utf8(&mut [0; 4]).as_bytes());
                    }
                    // Half a pair stays a key of its own, behind a byte that is in no UTF-8.
                    Err(_) => output.extend([0xff].iter().chain(&first.to_be_bytes())),
                }
                text = &text[6 * units..];
                continue;
            }
        };
        output.push(byte);
        text = &text[2..];
    }
    output.extend(text);
    Some(())
}
