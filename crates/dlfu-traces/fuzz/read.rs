use std::io::Cursor;

use dlfu_traces::{Batch, ReadOptions, Trace};

/// Options that are each a bit of `flags`.
pub fn options(flags: u8) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.sizes = flags & 1 != 0;
    options.logged_sizes = flags & 2 != 0;
    options.operations = flags & 4 != 0;
    options.times = flags & 8 != 0;
    options.skip_bad_rows = flags & 16 != 0;
    options
}

/// Any input gives requests or an error, and each field of a batch for all requests or for none.
pub fn read(content: &[u8], options: &ReadOptions) {
    let Ok(mut trace) = Trace::from_reader("fuzz", Cursor::new(content.to_vec()), options) else {
        return;
    };
    let mut batch = Batch::default();
    for _ in 0..3 {
        if !matches!(trace.read(&mut batch), Ok(true)) {
            return;
        }
        for len in [
            batch.sizes.len(),
            batch.operations.len(),
            batch.times.len(),
            batch.times_to_live.len(),
        ] {
            assert!(len == 0 || len == batch.keys.len());
        }
        assert!(!trace.remarks().concat().contains(char::is_control));
    }
}
