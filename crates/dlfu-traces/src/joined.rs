//! The text of several files, one after the other.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::input::decompress::{Bytes, Limit, decompress_within};
use crate::input::encoding::as_text;

pub(crate) struct Joined {
    current: Bytes,
    rest: std::vec::IntoIter<PathBuf>,
    unpack_limit: Option<u64>,
}

impl Joined {
    pub(crate) fn new(paths: Vec<PathBuf>, unpack_limit: Option<u64>) -> Self {
        Self { current: Box::new(io::empty()), rest: paths.into_iter(), unpack_limit }
    }

    fn open(&self, path: &Path) -> Result<Bytes, Error> {
        let limit = Limit::new(self.unpack_limit, true);
        let (text, _) = as_text(decompress_within(Box::new(File::open(path)?), limit)?.0)?;
        // Its last line may have no ending.
        Ok(Box::new(text.chain(&b"\n"[..])))
    }
}

impl Read for Joined {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.current.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let Some(path) = self.rest.next() else { return Ok(0) };
            self.current = self.open(&path).map_err(io::Error::other)?;
        }
    }
}
