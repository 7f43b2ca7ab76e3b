//! Access, W3C, Redis, Twitter and CacheLib logs. The first two bytes choose the options.
#![no_main]

mod read;

use dlfu_traces::Format::{Access, CacheLib, Redis, Twitter, W3c};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, flags, content @ ..] = data else { return };
    let formats = [None, Some(Access), Some(W3c), Some(Redis), Some(Twitter), Some(CacheLib)];
    let mut options = read::options(*flags);
    options.format = formats[usize::from(*choice) % formats.len()];
    read::read(content, &options);
});
