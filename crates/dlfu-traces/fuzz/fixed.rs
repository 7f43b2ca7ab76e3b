//! The ARC, oracle and fixed-width readers. The first byte chooses the format.
#![no_main]

mod read;

use dlfu_traces::{Format, ReadOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, content @ ..] = data else { return };
    let mut options = ReadOptions::default();
    options.format = Some(Format::ALL[2 + usize::from(*choice) % (Format::ALL.len() - 2)]);
    options.sizes = true;
    read::read(content, &options);
});
