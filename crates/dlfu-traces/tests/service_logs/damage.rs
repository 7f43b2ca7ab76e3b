//! Bad lines, and files changed at random.

use std::io::{Cursor, Read};

use dlfu_traces::{ReadOptions, Trace};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::{access, assert_mentions, assert_refused, expectations, read, read_named, sample};

/// `good` lines of an access log, and then `bad` others.
fn log(good: usize, bad: usize) -> String {
    access("\"GET /a HTTP/1.1\" 200 1").repeat(good) + &"junk \0\u{1b}[2J\n".repeat(bad)
}

#[test]
fn up_to_one_line_in_a_hundred_may_be_bad() {
    let remarks = read(log(990, 10), "").remarks;
    assert_mentions(&remarks, &["10 bad lines", "line 991"]);
    assert!(!remarks.contains(char::is_control));
    assert_refused(log(989, 11), "", &["line 990", "11 of 1000", "--skip-bad-rows"]);
    assert_eq!(read(log(100, 20_000), "--skip-bad-rows").batch.keys.len(), 100);
}

#[test]
fn a_bad_first_line_does_not_hide_the_format() {
    let twitter = b"0,a,1,4,1,get,0\n".repeat(24);
    for log in [sample("access-common.log"), sample("events-compact.jsonl"), twitter] {
        let reading = read([&b"cut,\0 off\n"[..], &log].concat(), "");
        assert_eq!(reading.batch.keys.len(), 24);
        assert_mentions(&reading.remarks, &["1 bad line; the first is line 1"]);
    }
    assert_refused("// keys\n[\n1,\n2\n]", "--format json", &["line 1", "--skip-lines"]);
}

#[test]
fn a_log_that_is_plainly_bad_is_refused_early() {
    assert_refused(log(100, 50_000), "", &["10000 of 10100"]);
}

#[test]
fn changed_logs_give_requests_or_a_printable_error() {
    const BYTES: &[u8] = b"\"\\[]{},: \t\n\r#-.0eu\x1b\xff";
    let mut random = Pcg64::seed_from_u64(1);
    let twitter = b"0,a,1,0,1,get,0\n1,a,1,4,2,set,60\n".repeat(4);
    let samples = expectations().into_iter().map(|[file, flags, ..]| (sample(&file), flags));
    for (original, flags) in samples.chain([(twitter, String::new())]) {
        for _ in 0..60 {
            let mut bytes = original.clone();
            for _ in 0..random.random_range(1..6) {
                let at = random.random_range(0..=bytes.len());
                let end = bytes.len().min(at + [0, 1, 9, 900][random.random_range(0..4)]);
                bytes.splice(at..end, [BYTES[random.random_range(0..BYTES.len())]]);
            }
            let more = ["", "--times", "--sizes", "--skip-bad-rows"][random.random_range(0..4)];
            let text = read_named("t", &bytes, &format!("{flags} {more}"))
                .map_or_else(|message| message, |reading| reading.description + &reading.remarks);
            assert!(!text.contains(char::is_control), "{text:?}");
        }
    }
}

/// `bytes` as gzip, xz and zstd.
fn packed(bytes: &[u8]) -> [Vec<u8>; 3] {
    let mut gzip = Vec::new();
    flate2::read::GzEncoder::new(bytes, flate2::Compression::best())
        .read_to_end(&mut gzip)
        .unwrap();
    [gzip, liblzma::encode_all(bytes, 4).unwrap(), zstd::encode_all(bytes, 9).unwrap()]
}

#[test]
fn zeros_after_a_compressed_stream_are_padding_and_anything_else_is_damage() {
    for member in packed(log(5, 0).as_bytes()) {
        for zeros in [0, 1, 3, 512, 200_001] {
            let padded = [member.clone(), vec![0; zeros]].concat();
            assert_eq!(read(&padded, "").batch.keys.len(), 5);
            assert_eq!(read(padded.repeat(3), "").batch.keys.len(), 15);
            assert_refused([&padded, &b"junk"[..]].concat(), "", &["damaged"]);
            assert_refused([&padded, &member[..member.len() - 1]].concat(), "", &["damaged"]);
        }
    }
}

#[test]
fn zeros_before_the_first_line_are_a_hole_but_binary_keys_keep_theirs() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let keys = "a\nb\na\n";
    let texts: [(Vec<u8>, &[usize]); 4] = [
        (keys.into(), &[1, 2, 4_095, 70_001]),
        (sample("events-compact.jsonl"), &[1, 2_000_000]),
        (utf16(keys, u16::to_be_bytes), &[2, 70_000]),
        (utf16(keys, u16::to_le_bytes), &[2, 70_000]),
    ];
    for (text, holes) in texts {
        for &zeros in holes {
            let holed = [vec![0; zeros], text.clone()].concat();
            assert_eq!(read(&holed, "").batch, read(&text, "").batch);
        }
    }
    let numbers = [0, 0, 49, 10].map(u32::to_be_bytes).concat();
    assert_eq!(read(&numbers, "--format u32be").batch.keys, [0, 0, 49, 10]);
    assert_refused(&numbers, "", &["binary", "--format"]);
}

#[test]
fn a_small_file_unpacks_only_up_to_the_limit() {
    let read = |name: &str, bytes: Vec<u8>, limit| {
        let mut options = ReadOptions::default();
        options.unpack_limit = Some(limit);
        Trace::from_reader(name, Cursor::new(bytes), &options)?.read_all()
    };
    let is_stopped = |name, bytes, limit| {
        read(name, bytes, limit).err().inspect(|error| {
            assert_mentions(&error.to_string(), &["--unpack-limit", &limit.to_string()]);
        })
    };
    for bytes in packed(&b"kkkkkkk\n".repeat(125_000)) {
        assert!(
            is_stopped("t", bytes.clone(), 100_000).is_some(),
            "{} bytes {:?}",
            bytes.len(),
            &bytes[..4]
        );
        assert!(is_stopped("t", bytes, 1_000_000).is_none());
    }
    for bytes in packed(&[&[0; 1_000_000][..], b"a\nb\n"].concat()) {
        assert!(is_stopped("t", bytes.clone(), 100_000).is_none());
        assert!(is_stopped("t.u32be", bytes, 100_000).is_some());
    }
    let [.., hole] = packed(&vec![0; 9_000_000]);
    assert!(is_stopped("t", hole, 100_000).is_some());
    assert!(is_stopped("t.lis", b"0 9000000 0 0\n".to_vec(), 100_000).is_some());
    for bytes in packed(&sample("access-combined.log").repeat(5)) {
        assert!(is_stopped("t", bytes, 0).is_none());
    }
}
