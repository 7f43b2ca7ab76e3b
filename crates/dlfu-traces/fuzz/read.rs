use std::io::Cursor;

use dlfu_traces::{Batch, ReadOptions, Trace};

/// Any input gives requests or an error, and sizes for all requests or for none.
pub fn read(content: &[u8], options: &ReadOptions) {
    let Ok(mut trace) = Trace::from_reader("fuzz", Cursor::new(content.to_vec()), options) else { return };
    let mut batch = Batch::default();
    for _ in 0..3 {
        if !matches!(trace.read(&mut batch), Ok(true)) {
            return;
        }
        assert!(batch.sizes.is_empty() || batch.sizes.len() == batch.keys.len());
    }
}
