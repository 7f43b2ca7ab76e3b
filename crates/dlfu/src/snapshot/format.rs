//! The bytes of a snapshot file. `docs/snapshots.md` describes them.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{SnapshotError, cbor};
use crate::expiry::Nanos;

const MAGIC: [u8; 8] = *b"dlfusnap";
/// The latest version. A cache with a fixed decay has nothing that version 1 cannot hold, and writes that.
pub(super) const VERSION: u32 = 2;
/// The header has the magic, the version, the length and checksum of the body, and a checksum of
/// those. Every version starts so, which is what tells a later version from a damaged file.
const HEADER_LEN: usize = 28;

/// What the body starts with.
pub(super) struct Preamble {
    /// The time since the Unix epoch.
    pub(super) saved_at: Nanos,
    /// The capacity of the cache that saved it. Version 1 lacks this.
    pub(super) capacity: u64,
    /// The model that it had learned. Version 1 lacks this.
    pub(super) learned: Vec<f32>,
}

/// What is kept of an entry beside its key and value.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub(super) count: f64,
    pub(super) cost: f64,
    /// What was left of the time to live, or `NEVER`.
    pub(super) life: Nanos,
    /// What was left of that or of the time to idle, whichever was less.
    pub(super) due: Nanos,
    /// The state in a self-tuning policy. Each record of version 2 has it, and no other.
    pub(super) state: Option<u32>,
    /// For how long the entry had been idle. This is optional, and follows the key and the value.
    pub(super) idle: Option<Nanos>,
}

impl Record {
    fn is_valid(&self) -> bool {
        self.count >= 0.0 && self.count.is_finite() && self.cost >= 0.0 && self.due <= self.life
    }
}

impl Preamble {
    pub(super) fn to_bytes(&self, version: u32) -> Vec<u8> {
        if version == 1 {
            return [self.saved_at, 0, 0].map(u64::to_le_bytes).concat();
        }
        let words = [self.saved_at, self.capacity, self.learned.len() as u64];
        let numbers = self.learned.iter().flat_map(|number| number.to_le_bytes());
        words.into_iter().flat_map(u64::to_le_bytes).chain(numbers).collect()
    }

    fn parse(version: u32, rest: &mut &[u8]) -> Result<Self, SnapshotError> {
        let [saved_at, capacity, numbers] = words(rest)?;
        if version == 1 {
            return Ok(Self { saved_at, capacity: 0, learned: Vec::new() });
        }
        let learned = bytes(rest, numbers.saturating_mul(4))?;
        Ok(Self {
            saved_at,
            capacity,
            learned: learned.chunks(4).map(|number| f32::from_le_bytes(first(number))).collect(),
        })
    }
}

/// Adds an entry, unless `parse` would refuse it. After an error, `body` must not be written.
pub(super) fn append(
    body: &mut Vec<u8>,
    record: Record,
    item: (&impl Serialize, &impl Serialize),
) -> Result<(), SnapshotError> {
    if !record.is_valid() {
        let why = "the entry's count, cost or deadline is out of range";
        return Err(SnapshotError::Encoding(why.to_owned()));
    }
    body.extend(record.state.into_iter().flat_map(u32::to_le_bytes));
    let words = [record.count.to_bits(), record.cost.to_bits(), record.life, record.due, 0];
    body.extend(words.map(u64::to_le_bytes).as_flattened());
    let start = body.len();
    cbor::encode(&item, body).map_err(SnapshotError::Encoding)?;
    body.extend(record.idle.into_iter().flat_map(u64::to_le_bytes));
    let len = (body.len() - start) as u64;
    body[start - 8..start].copy_from_slice(&len.to_le_bytes());
    Ok(())
}

/// Replaces the file at `path` in one step, and only once the new one is safely on disk.
pub(super) fn write(path: &Path, version: u32, body: &[u8]) -> Result<(), SnapshotError> {
    let mut header = [
        &MAGIC[..],
        &version.to_le_bytes(),
        &(body.len() as u64).to_le_bytes(),
        &crc32fast::hash(body).to_le_bytes(),
    ]
    .concat();
    header.extend(crc32fast::hash(&header).to_le_bytes());
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().prefix(".dlfu-").tempfile_in(folder)?;
    file.write_all(&header)?;
    file.write_all(body)?;
    file.as_file().sync_all()?;
    file.persist(path).map_err(|error| error.error)?;
    // This makes the renaming last, where a folder can be opened at all.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Returns the version and the body of the file at `path`, once its checksums hold.
pub(super) fn read(path: &Path) -> Result<(u32, Vec<u8>), SnapshotError> {
    let (mut file, mut header, mut body) = (File::open(path)?, Vec::new(), Vec::new());
    Read::by_ref(&mut file).take(HEADER_LEN as u64).read_to_end(&mut header)?;
    if header.iter().zip(MAGIC).filter(|(found, magic)| *found != magic).count() > 1 {
        return Err(SnapshotError::NotASnapshot);
    }
    if header.len() < HEADER_LEN {
        return Err(SnapshotError::CutShort);
    }
    let word = |at: usize| u32::from_le_bytes(first(&header[at..]));
    if crc32fast::hash(&header[..24]) != word(24) {
        return Err(SnapshotError::Damaged);
    }
    if !(1..=VERSION).contains(&word(8)) {
        return Err(SnapshotError::UnknownVersion(word(8)));
    }
    // The buffer is sized by the file itself, never by what the file claims.
    file.read_to_end(&mut body)?;
    match (body.len() as u64).cmp(&(u64::from(word(12)) | u64::from(word(16)) << 32)) {
        std::cmp::Ordering::Less => Err(SnapshotError::CutShort),
        std::cmp::Ordering::Equal if crc32fast::hash(&body) == word(20) => Ok((word(8), body)),
        _ => Err(SnapshotError::Damaged),
    }
}

fn bytes<'a>(rest: &mut &'a [u8], len: u64) -> Result<&'a [u8], SnapshotError> {
    cbor::take(rest, len).ok_or(SnapshotError::Damaged)
}

fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
    *bytes.first_chunk().expect("the length was checked")
}

fn words<const N: usize>(rest: &mut &[u8]) -> Result<[u64; N], SnapshotError> {
    let bytes = bytes(rest, 8 * N as u64)?;
    Ok(std::array::from_fn(|index| u64::from_le_bytes(first(&bytes[8 * index..]))))
}

pub(super) type Records<K, V> = Vec<(Record, K, V)>;

pub(super) fn parse<K: DeserializeOwned, V: DeserializeOwned>(
    version: u32,
    mut rest: &[u8],
) -> Result<(Preamble, Records<K, V>), SnapshotError> {
    let preamble = Preamble::parse(version, &mut rest)?;
    let mut records = Vec::new();
    while !rest.is_empty() {
        let state = bytes(&mut rest, if version == 1 { 0 } else { 4 })?;
        let state = state.try_into().ok().map(u32::from_le_bytes);
        let [count, cost, life, due, len] = words(&mut rest)?;
        let [count, cost] = [count, cost].map(f64::from_bits);
        let mut record = Record { count, cost, life, due, state, idle: None };
        if !record.is_valid() {
            return Err(SnapshotError::Damaged);
        }
        let mut item = bytes(&mut rest, len)?;
        let (key, value) = cbor::decode(&mut item)?;
        record.idle = item.try_into().ok().map(u64::from_le_bytes);
        records.push((record, key, value));
    }
    Ok((preamble, records))
}
