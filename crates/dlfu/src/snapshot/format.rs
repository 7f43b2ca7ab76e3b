//! The bytes of a snapshot file. `docs/snapshots.md` describes them.

mod decode;
mod encode;
mod scan;

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::SnapshotError;
use crate::expiry::Nanos;
use decode::{Refusal, decode};
use encode::encode;

const MAGIC: [u8; 8] = *b"dlfusnap";
pub(super) const VERSION: u32 = 1;
/// Magic, version, the length and checksum of the body, and a checksum of those. Every version
/// starts so, which is what tells a later version from a damaged file.
const HEADER_LEN: usize = 28;

/// What the body starts with.
pub(super) struct Preamble {
    /// Since the Unix epoch.
    pub(super) saved_at: Nanos,
    /// The tuner's time constant and window, or zeros.
    pub(super) tuning: [f64; 2],
}

/// What is kept of an entry beside its key and value.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub(super) count: f64,
    pub(super) cost: f64,
    /// What was left of the time to live, and of that or the time to idle; or `NEVER`.
    pub(super) life: Nanos,
    pub(super) due: Nanos,
}

impl Record {
    fn is_valid(&self) -> bool {
        self.count >= 0.0 && self.count.is_finite() && self.cost >= 0.0 && self.due <= self.life
    }
}

impl Preamble {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [self.saved_at, self.tuning[0].to_bits(), self.tuning[1].to_bits()]
            .map(u64::to_le_bytes)
            .concat()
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
    let words = [record.count.to_bits(), record.cost.to_bits(), record.life, record.due, 0];
    body.extend(words.map(u64::to_le_bytes).as_flattened());
    let start = body.len();
    encode(&item, body).map_err(SnapshotError::Encoding)?;
    let len = (body.len() - start) as u64;
    body[start - 8..start].copy_from_slice(&len.to_le_bytes());
    Ok(())
}

/// Replaces the file at `path` in one step, and only once the new one is safely on disk.
pub(super) fn write(path: &Path, body: &[u8]) -> Result<(), SnapshotError> {
    let mut header = [
        &MAGIC[..],
        &VERSION.to_le_bytes(),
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

/// The body of the file at `path`, checked.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, SnapshotError> {
    let (mut file, mut header, mut body) = (File::open(path)?, Vec::new(), Vec::new());
    Read::by_ref(&mut file).take(HEADER_LEN as u64).read_to_end(&mut header)?;
    if header.iter().zip(MAGIC).filter(|(found, magic)| *found != magic).count() > 1 {
        return Err(SnapshotError::NotASnapshot);
    }
    if header.len() < HEADER_LEN {
        return Err(SnapshotError::CutShort);
    }
    let word = |at: usize| u32::from_le_bytes(header.as_chunks().0[at / 4]);
    if crc32fast::hash(&header[..24]) != word(24) {
        return Err(SnapshotError::Damaged);
    }
    if word(8) != VERSION {
        return Err(SnapshotError::UnknownVersion(word(8)));
    }
    // The buffer is sized by the file itself, never by what the file claims.
    file.read_to_end(&mut body)?;
    match (body.len() as u64).cmp(&(u64::from(word(12)) | u64::from(word(16)) << 32)) {
        std::cmp::Ordering::Less => Err(SnapshotError::CutShort),
        std::cmp::Ordering::Equal if crc32fast::hash(&body) == word(20) => Ok(body),
        _ => Err(SnapshotError::Damaged),
    }
}

fn words<const N: usize>(rest: &mut &[u8]) -> Result<[u64; N], SnapshotError> {
    let bytes = rest.split_off(..8 * N).ok_or(SnapshotError::Damaged)?;
    Ok(std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index])))
}

pub(super) type Records<K, V> = Vec<(Record, K, V)>;

pub(super) fn parse<K: DeserializeOwned, V: DeserializeOwned>(
    mut rest: &[u8],
) -> Result<(Preamble, Records<K, V>), SnapshotError> {
    let [saved_at, t, window] = words(&mut rest)?;
    let mut records = Vec::new();
    while !rest.is_empty() {
        let [count, cost, life, due, len] = words(&mut rest)?;
        let record = Record { count: f64::from_bits(count), cost: f64::from_bits(cost), life, due };
        let item = usize::try_from(len).ok().and_then(|len| rest.split_off(..len));
        let item = item.filter(|_| record.is_valid()).ok_or(SnapshotError::Damaged)?;
        let (key, value) = decode(item).map_err(|refusal| match refusal {
            Refusal::Malformed => SnapshotError::Damaged,
            Refusal::Unfit(why) => SnapshotError::Encoding(why),
        })?;
        records.push((record, key, value));
    }
    Ok((Preamble { saved_at, tuning: [t, window].map(f64::from_bits) }, records))
}
