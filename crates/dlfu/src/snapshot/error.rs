use std::{fmt, io};

use super::format::VERSION;

/// Why a snapshot could not be saved or loaded. The cache, and any earlier file, are unchanged.
#[derive(Debug)]
#[non_exhaustive]
pub enum SnapshotError {
    /// The file could not be read or written. On a first start, its kind is `NotFound`.
    Io(io::Error),
    /// The file is something else.
    NotASnapshot,
    /// The file ends too early.
    CutShort,
    /// The file does not match its checksum, or contradicts itself.
    Damaged,
    /// The file is whole, but of this later version of the format.
    UnknownVersion(u32),
    /// A key or a value could not be serialised, or is not of the cache's type.
    Encoding(String),
}

impl fmt::Display for SnapshotError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => write!(f, "cannot read or write the snapshot: {error}"),
            Self::NotASnapshot => f.write_str("the file is not a snapshot of a cache"),
            Self::CutShort => f.write_str("the snapshot is cut short (truncated)"),
            Self::Damaged => {
                f.write_str("the snapshot is damaged: its checksum or its structure is wrong")
            }
            Self::UnknownVersion(found) => write!(
                f,
                "the snapshot is of format version {found}, and this program reads up to {VERSION}"
            ),
            Self::Encoding(why) => write!(f, "a key or a value does not fit the snapshot: {why}"),
        }
    }
}

impl std::error::Error for SnapshotError {}

impl From<io::Error> for SnapshotError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
