//! Tells text from binary data, and turns UTF-16 into UTF-8.
//!
//! Any other text is read as bytes. Keys are only compared, so it does not matter whether those
//! are UTF-8, Windows-1252 or another code page.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::decompress::{Bytes, peek, skip_zeros};
use crate::error::Error;
use crate::format::Format;

/// The input as bytes of text, and the name of its encoding if it had to be converted.
pub(crate) fn as_text(input: Bytes) -> Result<(Bytes, Option<&'static str>), Error> {
    let (head, input) = peek(without_hole(input)?, 4_096)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(Error::Content("this is UTF-32; save it as UTF-8 or UTF-16".to_owned()));
    }
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    let mut candidates = [UTF_16LE, UTF_16BE].into_iter();
    match candidates.find(|&encoding| marked == Some(encoding) || is_unmarked(&head, encoding)) {
        Some(encoding) => {
            let decoder = encoding.new_decoder_with_bom_removal();
            let reader = Utf16 {
                input: BufReader::new(input),
                decoder,
                position: 0,
                spare: Vec::new(),
                ended: false,
            };
            Ok((Box::new(reader), Some(encoding.name())))
        }
        None if head.get(257..262) == Some(b"ustar") => {
            Err(Error::Content("this is a tar archive; unpack it first".to_owned()))
        }
        None => Ok((input, None)),
    }
}

/// Passes over the zeros at the start of a log that was truncated while its writer kept its place.
fn without_hole(input: Bytes) -> io::Result<Bytes> {
    let mut input = BufReader::with_capacity(1 << 16, input);
    let zeros = skip_zeros(&mut input)?;
    let (head, input) = peek(Box::new(input), 4_096)?;
    // Big-endian text starts with zeros of its own.
    let own = match zeros {
        2 if head.starts_with(b"\xfe\xff") => 2,
        _ => u64::from(zeros % 2 == 1 && is_unmarked(&[&[0], &head[..]].concat(), UTF_16BE)),
    };
    Ok(Box::new(io::repeat(0).take(own).chain(input)))
}

/// Fails if a file that starts with `head` is binary.
pub(crate) fn check_text(head: &[u8]) -> Result<(), Error> {
    if is_binary(head) { Err(unknown_layout()) } else { Ok(()) }
}

fn unknown_layout() -> Error {
    let formats: Vec<&str> = Format::ALL.iter().map(|format| format.name()).collect();
    Error::Content(format!(
        "a binary file of unknown layout; use --format with one of {}",
        formats.join(", ")
    ))
}

/// Whether `bytes` hold a control character that no text has. Old DOS files end with 0x1a.
#[inline]
pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    bytes.iter().fold(false, |any, byte| any | matches!(byte, 0..=8 | 0x0e..=0x19 | 0x1c..=0x1e))
}

/// Without a byte-order mark, only lines of mostly ASCII pass for UTF-16.
fn is_unmarked(head: &[u8], encoding: &'static Encoding) -> bool {
    let text = encoding.decode_without_bom_handling(head).0;
    let ascii = text.chars().filter(char::is_ascii).count();
    text.contains(['\n', '\r']) && ascii * 2 > text.chars().count() && !is_binary(text.as_bytes())
}

/// A name or a key for people to read: UTF-8, or else Windows-1252.
pub(crate) fn readable(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Strict, since a replacement character would make different keys equal.
struct Utf16 {
    input: BufReader<Bytes>,
    decoder: Decoder,
    position: u64,
    /// Decoded, and not yet read.
    spare: Vec<u8>,
    ended: bool,
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.spare.is_empty() && !self.ended {
            let (source, mut decoded) = (self.input.fill_buf()?, [0; 4_096]);
            self.ended = source.is_empty();
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(source, &mut decoded, self.ended);
            self.input.consume(read);
            self.position += read as u64;
            if let DecoderResult::Malformed(..) = result {
                let problem =
                    format!("the UTF-16 text is cut short or damaged near byte {}", self.position);
                return Err(io::Error::new(io::ErrorKind::InvalidData, problem));
            }
            self.spare.extend(&decoded[..written]);
        }
        let len = self.spare.as_slice().read(buffer)?;
        self.spare.drain(..len);
        Ok(len)
    }
}
