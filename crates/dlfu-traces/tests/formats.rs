//! Each format and compression, whole and damaged.

use std::io::{Cursor, Write};

use dlfu_traces::{Error, ReadOptions, Trace, Workload};

fn read(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Vec<u64>, Error> {
    Ok(Trace::from_reader(name, Cursor::new(bytes.into()), &ReadOptions::default())?
        .read_all()?
        .keys)
}

fn refusal(name: &str, bytes: impl Into<Vec<u8>>) -> String {
    read(name, bytes).unwrap_err().to_string()
}

fn compressed(bytes: &[u8]) -> [Vec<u8>; 3] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(bytes).unwrap();
    [
        gzip.finish().unwrap(),
        liblzma::encode_all(bytes, 1).unwrap(),
        zstd::encode_all(bytes, 1).unwrap(),
    ]
}

#[test]
fn text_skips_blanks_and_markers_under_any_line_ending() {
    for ending in ["\n", "\r\n", "\r"] {
        assert_eq!(read("t", ["1", "", "*", " 20 ", "1"].join(ending)).unwrap(), [1, 20, 1]);
    }
}

#[test]
fn keys_that_differ_as_text_differ() {
    let texts =
        "7\n007\n+7\n7.0\n/a?b=1\n/A?b=1\n18446744073709551615\n18446744073709551623\n0\n00\n";
    let keys = read("t", texts.repeat(2)).unwrap();
    assert_eq!(keys[..10], keys[10..]);
    assert_eq!(keys.iter().collect::<std::collections::HashSet<_>>().len(), 10);
}

#[test]
fn arc_lines_expand_to_blocks() {
    assert_eq!(read("t.lis", "10 3 0 0\n\n5 1 0 1").unwrap(), [10, 11, 12, 5]);
    assert!(read("t.LIS", "0 100000 0 0").unwrap().into_iter().eq(0..100_000));
    assert!(refusal("t.lis", "1 1 0 0\r\n2 x 0 1").starts_with("line 2: an ARC line"));
    assert!(refusal("t.lis", "1 1000000000000000 0 0").contains("limit of 16777216"));
    assert!(refusal("t.lis", "18446744073709551615 2 0 0").contains("64 bits"));
}

#[test]
fn binary_layouts_come_from_the_name() {
    let bytes = [0, 0, 0, 1, 0, 0, 0, 2];
    assert_eq!(read("t.u32be", bytes).unwrap(), [1, 2]);
    assert_eq!(read("t.u32le.bin", bytes).unwrap(), [1 << 24, 2 << 24]);
    assert_eq!(read("t.u64be", bytes).unwrap(), [(1 << 32) + 2]);
    assert_eq!(read("t.u64le", bytes).unwrap(), [(1 << 24) + (2 << 56)]);
    assert!(refusal("t.u32be", &bytes[..7]).contains("byte 7"));
    assert!(refusal("t.bin", bytes).contains("--format"));
}

#[test]
fn compression_is_found_by_content_and_joined_streams_are_read_through() {
    for packed in compressed(b"1\n2\n") {
        assert_eq!(read("t", packed.repeat(2)).unwrap(), [1, 2, 1, 2]);
    }
}

#[test]
fn compressed_data_cut_anywhere_is_an_error() {
    for packed in compressed((0..300).map(|n| format!("{n}\n")).collect::<String>().as_bytes()) {
        for len in 6..packed.len() {
            assert!(refusal("t", &packed[..len]).contains("after byte"), "{len}");
        }
    }
}

#[test]
fn an_empty_file_is_an_error() {
    for name in ["t", "t.lis", "t.u32be"] {
        assert!(refusal(name, "").contains("no requests"));
    }
}

#[test]
fn an_endless_line_is_refused() {
    let trace = Trace::from_reader("t", std::io::repeat(b'7'), &ReadOptions::default());
    assert!(trace.and_then(Trace::read_all).unwrap_err().to_string().contains("1 MiB"));
}

#[test]
fn workloads_follow_their_seed() {
    for &workload in Workload::ALL {
        let keys = |seed| Trace::synthetic(workload, 64, 500, seed).read_all().unwrap().keys;
        assert_eq!((keys(1).len(), keys(1)), (500, keys(1)));
        assert_eq!(keys(1) == keys(2), matches!(workload, Workload::Scan | Workload::Loop));
    }
}
