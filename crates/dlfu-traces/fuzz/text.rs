//! Encodings, lines, layouts and tables. The first three bytes choose the options.
#![no_main]

mod read;

use dlfu_traces::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [flags, columns, switches, content @ ..] = data else { return };
    let (flags, columns) = (usize::from(*flags), usize::from(*columns));
    let mut options = read::options(*switches);
    options.format = [None, None, Some(Format::Csv), Some(Format::Text)][flags % 4];
    options.delimiter = [None, None, Some(b' '), Some(b',')][flags / 4 % 4];
    options.no_header = flags & 16 != 0;
    options.skip_lines = flags as u64 / 64;
    let keys: [&[&str]; 6] = [&[], &[], &["1"], &["2", "3"], &["a"], &["a", "2"]];
    options.key_columns = keys[columns % 6].iter().map(|&name| name.to_owned()).collect();
    options.size_column = [None, Some("2"), Some("b")][columns / 6 % 3].map(str::to_owned);
    read::read(content, &options);
});
