//! Finds compression by its magic bytes and undoes it, up to a limit.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;

use crate::error::Error;

pub(crate) type Bytes = Box<dyn Read + Send>;

/// Each byte of a file raises its limit by this much. Logs shrink 10 to 100 times, and gzip can
/// shrink nothing more than 1,032 times.
const HONEST_RATIO: u64 = 200;
/// So many zeros of a hole count as one byte, since they cost little to pass over.
const HOLE_DISCOUNT: u64 = 32;

/// The first `len` bytes of `input`, or all of it, and the input again from its start.
pub(crate) fn peek(mut input: Bytes, len: usize) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    input.by_ref().take(len as u64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

fn leading_zeros(bytes: &[u8]) -> usize {
    const ZEROS: [u8; 1_024] = [0; 1_024];
    let blocks = bytes.as_chunks().0.iter().take_while(|&block| *block == ZEROS).count();
    let whole = blocks * ZEROS.len();
    whole + bytes[whole..].iter().take_while(|&&byte| byte == 0).count()
}

/// Passes over the zeros that come next, and returns their number.
pub(crate) fn skip_zeros(input: &mut impl BufRead) -> io::Result<u64> {
    let mut skipped = 0;
    loop {
        match input.fill_buf().map(leading_zeros) {
            Ok(0) => return Ok(skipped),
            Ok(zeros) => {
                input.consume(zeros);
                skipped += zeros as u64;
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

/// How much a file may unpack to. By default there is no limit.
#[derive(Clone, Default)]
pub(crate) struct Limit {
    allowance: Option<u64>,
    /// How many of the file's own bytes have been read.
    packed: Arc<AtomicU64>,
    /// Whether zeros at the start are a hole, and not data.
    is_text: bool,
}

impl Limit {
    pub(crate) fn new(allowance: Option<u64>, is_text: bool) -> Self {
        Self { allowance, packed: Arc::default(), is_text }
    }

    /// Fails if `amount` of `unit` is too much for the part of the file that has been read.
    pub(crate) fn check(&self, amount: u64, unit: &str) -> io::Result<()> {
        let packed = self.packed.load(Ordering::Relaxed);
        match self.allowance {
            Some(allowance) if amount.saturating_sub(allowance) / HONEST_RATIO > packed => {
                Err(io::Error::other(format!(
                    "its first {packed} bytes unpack to more than the limit, which is {allowance} \
                     {unit} and {HONEST_RATIO} more for each byte read; if the file is sound, raise \
                     --unpack-limit"
                )))
            }
            _ => Ok(()),
        }
    }
}

/// Counts a file's own bytes for its [`Limit`].
struct Counted(Bytes, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| _ = self.1.fetch_add(len as u64, Ordering::Relaxed))
    }
}

/// The plain bytes of `input`, and the name of its compression. Joined streams are read through.
pub(crate) fn decompress(input: Bytes) -> Result<(Bytes, Option<&'static str>), Error> {
    decompress_within(input, Limit::default())
}

pub(crate) fn decompress_within(
    input: Bytes,
    limit: Limit,
) -> Result<(Bytes, Option<&'static str>), Error> {
    let (head, input) = peek(Box::new(Counted(input, limit.packed.clone())), 16)?;
    let input = BufReader::with_capacity(1 << 16, input);
    let (open, name): (Open, &str) = match head[..] {
        [0x1f, 0x8b, 0x08, ..] => (Member::gzip, "gzip"),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => (Member::xz, "xz"),
        // The second form is a skippable frame, with which pzstd starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            (Member::zstd, "zstd")
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => return Err(unsupported("bzip2")),
        [b'P', b'K', 3, 4, ..] => return Err(unsupported("zip (or a spreadsheet)")),
        [0x04, 0x22, 0x4d, 0x18, ..] => return Err(unsupported("lz4")),
        _ => return Ok((Box::new(input), None)),
    };
    let member = Some(open(input)?);
    Ok((Box::new(Unpacker { member, open, name, position: 0, hole: 0, limit }), Some(name)))
}

fn unsupported(kind: &str) -> Error {
    Error::Content(format!("this is {kind}; unpack it first, or use gzip, xz or zstd"))
}

type Packed = BufReader<Bytes>;
type Open = fn(Packed) -> io::Result<Member>;

/// The decoder of one of the streams that a file may join.
enum Member {
    Gzip(Box<GzDecoder<Packed>>),
    Xz(XzDecoder<Packed>),
    Zstd(zstd::Decoder<'static, Packed>),
}

impl Member {
    fn gzip(input: Packed) -> io::Result<Self> {
        Ok(Self::Gzip(Box::new(GzDecoder::new(input))))
    }

    fn xz(input: Packed) -> io::Result<Self> {
        let stream = liblzma::stream::Stream::new_stream_decoder(u64::MAX, 0)?;
        Ok(Self::Xz(XzDecoder::new_stream(input, stream)))
    }

    fn zstd(input: Packed) -> io::Result<Self> {
        let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
        // What `zstd --long=31` needs.
        decoder.window_log_max(if cfg!(target_pointer_width = "64") { 31 } else { 30 })?;
        Ok(Self::Zstd(decoder))
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Xz(decoder) => decoder.read(buffer),
            Self::Zstd(decoder) => decoder.read(buffer),
        }
    }

    fn into_rest(self) -> Packed {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
        }
    }
}

/// Reads one member after the other, and passes over the zeros with which any is padded.
struct Unpacker {
    /// `None` at the end.
    member: Option<Member>,
    open: Open,
    name: &'static str,
    position: u64,
    /// The number of zeros before the first line.
    hole: u64,
    limit: Limit,
}

impl Unpacker {
    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            if let Some(mut rest) = self.member.take().map(Member::into_rest) {
                skip_zeros(&mut rest)?;
                self.member = (!rest.buffer().is_empty()).then(|| (self.open)(rest)).transpose()?;
            }
        }
        Ok(0)
    }

    /// Blames the data only for an error that is neither the system's nor a lack of memory.
    fn explain(&self, error: io::Error) -> io::Error {
        let Self { name, position, .. } = self;
        if error.raw_os_error().is_some() {
            return error;
        }
        let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
        if cause == Some(&liblzma::stream::Error::Mem) || error.kind() == ErrorKind::OutOfMemory {
            let problem = format!("out of memory for the window that this {name} data needs");
            return io::Error::new(ErrorKind::OutOfMemory, problem);
        }
        let place = format!("after byte {position} of its content");
        io::Error::new(
            error.kind(),
            format!("the {name} data is cut short or damaged {place}: {error}"),
        )
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.unpack(buffer).map_err(|error| self.explain(error))?;
        if self.limit.is_text && self.hole == self.position {
            self.hole += leading_zeros(&buffer[..len]) as u64;
        }
        self.position += len as u64;
        self.limit.check(self.position - self.hole + self.hole / HOLE_DISCOUNT, "bytes")?;
        Ok(len)
    }
}
