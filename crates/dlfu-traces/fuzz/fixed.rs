//! The ARC, oracle and fixed-width readers. The first byte chooses the format and options.
#![no_main]

mod read;

use dlfu_traces::Format::{Arc, Oracle, U32Be, U32Le, U64Be, U64Le};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, content @ ..] = data else { return };
    let mut options = read::options(choice / 6);
    options.format = Some([Arc, Oracle, U32Be, U32Le, U64Be, U64Le][usize::from(*choice) % 6]);
    read::read(content, &options);
});
