//! Bad lines, and files changed at random.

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
