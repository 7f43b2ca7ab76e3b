//! Files of plain 64-bit numbers, which a measuring process reads quickly.

use std::fs;
use std::path::Path;

use anyhow::Result;

pub(crate) fn write(file: &Path, numbers: &[u64]) -> Result<()> {
    Ok(fs::write(
        file,
        numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>(),
    )?)
}

pub(crate) fn read(file: &Path) -> Result<Vec<u64>> {
    Ok(fs::read(file)?.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
}
