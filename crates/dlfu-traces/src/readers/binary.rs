//! Records of a fixed width.

use std::io::Read;

use crate::batch::Batch;
use crate::error::Error;
use crate::format::Format;
use crate::input::decompress::Bytes;
use crate::options::ReadOptions;
use crate::rows::omissions::counted;
use crate::source::{BATCH_LEN, Reader, Source};

/// Reads records of `N` bytes, and lets `decode` add them to the batch.
fn records<const N: usize>(
    input: Bytes,
    format: Format,
    decode: impl Fn(&[[u8; N]], &mut Batch) + Send + 'static,
) -> Reader {
    let records = Records { input, decode, buffer: Vec::new(), position: 0, skipped: 0 };
    Reader::new(records, format!("binary records, {format}"))
}

/// Reads records that are just a key.
pub(super) fn keys<const N: usize, K: Into<u64>>(
    input: Bytes,
    format: Format,
    key: impl Fn([u8; N]) -> K + Send + 'static,
) -> Reader {
    records(input, format, move |records, batch| {
        batch.keys.extend(records.iter().map(|&record| key(record).into()));
    })
}

pub(super) fn oracle(input: Bytes, options: &ReadOptions) -> Reader {
    let (sizes, times) = (options.wants_sizes(), options.times);
    records(input, Format::Oracle, move |records: &[[u8; 24]], batch| {
        let word = |record: &[u8; 24], index: usize| {
            u64::from(u32::from_le_bytes(record.as_chunks().0[index]))
        };
        // libCacheSim skips these too, so that results can be compared.
        let kept = || records.iter().filter(|record| !sizes || word(record, 3) > 0);
        batch.keys.extend(kept().map(|record| word(record, 1) | word(record, 2) << 32));
        if sizes {
            batch.sizes.extend(kept().map(|record| word(record, 3)));
        }
        if times {
            batch.times.extend(kept().map(|record| word(record, 0) as f64));
        }
    })
}

struct Records<F, const N: usize> {
    input: Bytes,
    decode: F,
    buffer: Vec<u8>,
    position: u64,
    /// How many records `decode` left out. Only those of size 0 ever are.
    skipped: u64,
}

impl<F: Fn(&[[u8; N]], &mut Batch) + Send, const N: usize> Source for Records<F, N> {
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error> {
        while batch.keys.is_empty() && self.read(batch)? {}
        Ok(())
    }

    fn remarks(&self) -> Vec<String> {
        let remark = || format!("skipped {} of size 0", counted(self.skipped, "record"));
        (self.skipped > 0).then(remark).into_iter().collect()
    }
}

impl<F: Fn(&[[u8; N]], &mut Batch), const N: usize> Records<F, N> {
    /// Decodes a run of records into an empty batch, and says whether there were any.
    fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        self.buffer.resize(BATCH_LEN * N, 0);
        let mut len = 0;
        while len < self.buffer.len() {
            match self.input.read(&mut self.buffer[len..]) {
                Ok(0) => break,
                Ok(read) => len += read,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        self.position += len as u64;
        let (records, rest) = self.buffer[..len].as_chunks::<N>();
        if !rest.is_empty() {
            let (end, record) = (self.position, self.position / N as u64 + 1);
            return Err(Error::Content(format!(
                "cut short at byte {end}: record {record} has {} of its {N} bytes",
                rest.len()
            )));
        }
        (self.decode)(records, batch);
        self.skipped += (records.len() - batch.keys.len()) as u64;
        Ok(len > 0)
    }
}
