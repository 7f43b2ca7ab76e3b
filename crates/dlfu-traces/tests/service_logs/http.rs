//! Access logs and W3C logs.

use dlfu_traces::Operation::{Delete, Read, Write};

use crate::{access, assert_mentions, assert_refused, read, read_named};

#[test]
fn an_access_log_may_have_more_fields_and_escapes() {
    let log = r#"example.com:443 2001:db8::1 - bob [03/Mar/2026:10:00:00 +0000] "GET /a\"b?c=1 HTTP/2.0" 200 5 "-" "x \"y\" [z]" 0.003
[2001:db8::1]:80 - - [03/Mar/2026:10:00:00 +0000] "head /a\x22b?c=1 HTTP/1.1" 304 -
host - - [2026-03-03T10:00:00+00:00] "GET /a b HTTP/1.0" 200 7
host - - [03/Mar/2026:10:00:00 +0000] "GET /old" 200 0
"#;
    assert_eq!(read(log, "").first_keys[0], "example.com/a\"b?c=1");
    let reading = read(log, "--ignore-hosts --ignore-statuses");
    assert_eq!(reading.first_keys, ["/a\"b?c=1", "/a\"b?c=1", "/a b"]);
    assert_eq!(reading.batch.sizes, [5, 0, 7, 0]);
    assert_eq!(reading.batch.operations, []);
    assert_eq!(reading.remarks, "a real cache may hit less: Cache-Control and Vary are not known");
}

#[test]
fn methods_are_operations_and_lines_without_a_request_are_counted() {
    let requests = ["GET /a", "PUT /a", "POST /a", "POST /b", "OPTIONS *", "DELETE /a"];
    let log = requests.map(|request| access(&format!("\"{request} HTTP/1.1\" 200 1"))).concat()
        + &[r#""-" 408 -"#, r#""\x16\x03\x01" 400 157"#, r#""" 400 0"#].map(access).concat();
    let reading = read(&log, "");
    assert_eq!(reading.batch.operations, [Read, Write, Delete]);
    assert_mentions(&reading.remarks, &["2 \"POST\", 1 \"OPTIONS\"", "3 lines without a request"]);
    assert!(!reading.remarks.contains("bad"));
    let reads = read(&log, "--reads-only").batch;
    assert_eq!((reads.keys.len(), reads.operations.len()), (1, 0));
}

#[test]
fn a_cut_line_counts_if_its_key_is_whole() {
    let whole = "\"GET /home HTTP/1.1\" 200 512";
    for len in 0..whole.len() {
        let reading = read(access(whole) + &access(&whole[..len]), "");
        let has_key = len > "\"GET /home ".len();
        assert_eq!(reading.pattern(), vec![0; 1 + usize::from(has_key)], "{len}");
        assert_eq!(reading.remarks.contains("1 bad line; the first is line 2"), !has_key);
    }
}

#[test]
fn an_access_log_is_a_table_to_whoever_chooses_a_column() {
    let log = access("\"GET /a HTTP/1.1\" 200 1").repeat(2);
    assert_eq!(read(&log, "--key-column 1").first_keys, ["192.0.2.1"; 2]);
    assert_refused(&log, "--op-column 2", &["no columns", "--op-column"]);
    assert!(read_named("export.csv", &log, "").unwrap().description.contains("access log"));
}

#[test]
fn a_w3c_key_has_its_query_and_the_columns_may_change() {
    let log = "#Version: 1.0\n#Fields: date time cs-method cs-uri-stem cs-uri-query sc-bytes\n\
        2026-03-03 10:00:00 GET /a - 0\n2026-03-03 10:00:01 GET /a x=1 7\n\
        #Fields: sc-bytes cs(User-Agent) cs-uri-query cs-uri-stem cs-method time date\n\
        9\tA b\tx=1\t/a\tGET\t10:00:02\t2026-03-03\n- \"A b\" - /a GET 10:00:00 2026-03-04\n";
    let reading = read(log, "--times");
    assert_eq!(reading.first_keys, ["/a", "/a?x=1", "/a?x=1"]);
    assert_eq!(reading.batch.sizes, [0, 7, 9, 0]);
    assert_eq!(reading.batch.times, [0.0, 1.0, 2.0, 86_400.0].map(|time| time + 1_772_532_000.0));
    assert!(reading.batch.operations.is_empty());
    assert_eq!(read(log, "--key-column cs-uri-stem").pattern(), [0; 4]);
    assert_eq!(read(log, "--key-column cs-uri-stem,cs-uri-query").pattern(), [0, 1, 1, 0]);
    assert_refused(log, "--key-column uri", &["line 2", "no column \"uri\"", "cs-uri-stem"]);
}

#[test]
fn a_w3c_line_that_ends_in_its_key_is_bad() {
    let log = "#Fields: cs-method cs-uri-stem sc-status sc-bytes\nGET /ab 200 1\nGET /ab 2\nGET /a";
    let reading = read(log, "");
    assert_eq!(reading.pattern(), [0, 0]);
    assert_mentions(&reading.remarks, &["1 bad line", "line 4"]);
}
