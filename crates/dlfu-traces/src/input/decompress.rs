//! Finds compression by its magic bytes and undoes it.

use std::io::{self, BufReader, Cursor, Read};

use crate::error::Error;

pub(crate) type Bytes = Box<dyn Read + Send>;

/// The first `len` bytes of `input`, or all of it, and the input again from its start.
pub(crate) fn peek(mut input: Bytes, len: usize) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    input.by_ref().take(len as u64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

/// The plain bytes of `input`, and the name of its compression. Joined streams are read through.
pub(crate) fn decompress(input: Bytes) -> Result<(Bytes, Option<&'static str>), Error> {
    let (head, input) = peek(input, 16)?;
    let input = BufReader::with_capacity(1 << 16, input);
    let (decoder, name): (Bytes, &str) = match head[..] {
        [0x1f, 0x8b, 0x08, ..] => (Box::new(flate2::bufread::MultiGzDecoder::new(input)), "gzip"),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            (Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(input)), "xz")
        }
        // The second form is a skippable frame, with which pzstd starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(input)?;
            // What `zstd --long=31` needs.
            decoder.window_log_max(if cfg!(target_pointer_width = "64") { 31 } else { 30 })?;
            (Box::new(decoder), "zstd")
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => return Err(unsupported("bzip2")),
        [b'P', b'K', 3, 4, ..] => return Err(unsupported("zip (or a spreadsheet)")),
        [0x04, 0x22, 0x4d, 0x18, ..] => return Err(unsupported("lz4")),
        _ => return Ok((Box::new(input), None)),
    };
    Ok((Box::new(Positioned { decoder, name, position: 0 }), Some(name)))
}

fn unsupported(kind: &str) -> Error {
    Error::Content(format!("this is {kind}; unpack it first, or use gzip, xz or zstd"))
}

/// Adds to a decoder's errors how far it got.
struct Positioned {
    decoder: Bytes,
    name: &'static str,
    position: u64,
}

impl Read for Positioned {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { decoder, name, position } = self;
        let len = decoder.read(buffer).map_err(|error| {
            let place = format!("after byte {position} of its content");
            io::Error::new(
                error.kind(),
                format!("the {name} data is cut short or damaged {place}: {error}"),
            )
        })?;
        *position += len as u64;
        Ok(len)
    }
}
