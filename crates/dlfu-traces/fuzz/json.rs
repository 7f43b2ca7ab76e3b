//! JSON. The first two bytes choose the options.
#![no_main]

mod read;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, flags, content @ ..] = data else { return };
    let keys: [&[&str]; 6] = [&[], &["a"], &["a.b"], &["key", "a"], &["2"], &["[]"]];
    let mut options = read::options(*flags);
    options.format = Some(dlfu_traces::Format::Json);
    options.key_columns =
        keys[usize::from(*choice) % keys.len()].iter().map(|&name| name.to_owned()).collect();
    read::read(content, &options);
});
