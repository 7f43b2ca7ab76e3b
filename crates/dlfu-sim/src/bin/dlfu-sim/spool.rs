//! A trace that has been parsed, in a temporary file, for further passes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use dlfu_traces::{Batch, Operation};

const OPERATIONS: &[Operation] = &[
    Operation::Read,
    Operation::Probe,
    Operation::Write,
    Operation::Delete,
    Operation::Uncacheable,
    Operation::Update,
    Operation::Expire,
];

/// A batch is its length in bytes, and then its columns. The file has no name, and goes when it is
/// closed.
pub(crate) struct Spool {
    file: BufWriter<File>,
    bytes: Vec<u8>,
}

fn put_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn take_number(bytes: &mut std::slice::Iter<'_, u8>) -> u64 {
    let mut number = 0;
    for (&byte, shift) in bytes.zip((0..64).step_by(7)) {
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    number
}

/// A column is its length, and then each number's difference from the one before, which is mostly
/// small.
fn put_column(bytes: &mut Vec<u8>, column: impl ExactSizeIterator<Item = u64>) {
    put_number(bytes, column.len() as u64);
    let mut before = 0;
    for number in column {
        let step = number.wrapping_sub(std::mem::replace(&mut before, number)) as i64;
        put_number(bytes, (step << 1 ^ step >> 63) as u64);
    }
}

fn take_column<T>(
    bytes: &mut std::slice::Iter<'_, u8>,
    column: &mut Vec<T>,
    decode: impl Fn(u64) -> T,
) {
    let mut number = 0_u64;
    column.extend((0..take_number(bytes)).map(|_| {
        let step = take_number(bytes);
        number = number.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg());
        decode(number)
    }));
}

impl Spool {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self { file: BufWriter::new(tempfile::tempfile()?), bytes: Vec::new() })
    }

    pub(crate) fn add(&mut self, batch: &Batch) -> io::Result<()> {
        let bytes = &mut self.bytes;
        bytes.clear();
        put_column(bytes, batch.keys.iter().copied());
        put_column(bytes, batch.sizes.iter().copied());
        let code =
            |own: &Operation| OPERATIONS.iter().position(|known| known == own).unwrap_or(0) as u64;
        put_column(bytes, batch.operations.iter().map(code));
        for column in [&batch.costs, &batch.times, &batch.times_to_live] {
            put_column(bytes, column.iter().map(|number| number.to_bits()));
        }
        self.file.write_all(&bytes.len().to_ne_bytes())?;
        self.file.write_all(bytes)?;
        self.file.flush()
    }

    /// Starts a pass. Only one may be under way.
    pub(crate) fn rewind(&self) -> io::Result<Pass<'_>> {
        let mut file = self.file.get_ref();
        file.rewind()?;
        Ok(Pass { file: BufReader::new(file), bytes: Vec::new() })
    }
}

pub(crate) struct Pass<'a> {
    file: BufReader<&'a File>,
    bytes: Vec<u8>,
}

impl Pass<'_> {
    /// Replaces the content of `batch` with the next, and says whether there was one.
    pub(crate) fn read(&mut self, batch: &mut Batch) -> io::Result<bool> {
        batch.clear();
        if self.file.fill_buf()?.is_empty() {
            return Ok(false);
        }
        let mut len = [0; size_of::<usize>()];
        self.file.read_exact(&mut len)?;
        self.bytes.resize(usize::from_ne_bytes(len), 0);
        self.file.read_exact(&mut self.bytes)?;
        let bytes = &mut self.bytes.iter();
        take_column(bytes, &mut batch.keys, |key| key);
        take_column(bytes, &mut batch.sizes, |size| size);
        take_column(bytes, &mut batch.operations, |code| OPERATIONS[code as usize]);
        for column in [&mut batch.costs, &mut batch.times, &mut batch.times_to_live] {
            take_column(bytes, column, f64::from_bits);
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pass_gives_back_what_was_added() {
        let mut full = Batch::from(vec![0, u64::MAX, 1 << 63, 7]);
        full.sizes = vec![u64::MAX, 0, 127, 128];
        full.operations = OPERATIONS.to_vec();
        full.costs = vec![0.0, 1.5, 1e300, 2.0];
        full.times = vec![-1.0, 1.7e9, 1.7e9, 0.25];
        full.times_to_live = vec![60.0; 4];
        let batches = [full, Batch::from(vec![5])];
        let mut spool = Spool::new().unwrap();
        batches.iter().for_each(|batch| spool.add(batch).unwrap());
        for _ in 0..2 {
            let mut pass = spool.rewind().unwrap();
            let mut read = Batch::default();
            assert!(batches.iter().all(|batch| pass.read(&mut read).unwrap() && read == *batch));
            assert!(!pass.read(&mut read).unwrap());
        }
    }
}
