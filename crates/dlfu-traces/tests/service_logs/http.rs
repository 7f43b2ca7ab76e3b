//! Access logs and W3C logs.

use dlfu_traces::Operation::{Delete, Read, Uncacheable, Write};

use crate::{access, assert_mentions, assert_refused, lines, read, read_named};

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

/// The same responses to `/a` as an access log, a W3C log, JSON and a table.
fn in_each_format(rows: &[(&str, u16, u64)]) -> [String; 4] {
    let each = |head: &str, row: &dyn Fn(&str, u16, u64) -> String| {
        rows.iter().fold(head.to_owned(), |log, &(method, status, n)| log + &row(method, status, n))
    };
    [
        each("", &|method, status, n| access(&format!("\"{method} /a HTTP/1.1\" {status} {n}"))),
        each("#Fields: cs-host cs-method cs-uri sc-status sc-bytes\n", &|method, status, n| {
            format!("- {method} /a {status} {n}\n")
        }),
        each("", &|method, status, n| {
            format!(r#"{{"method":"{method}","url":"/a","status":{status},"bytes_sent":{n}}}"#)
                + "\n"
        }),
        each("method,path,status,bytes_sent\n", &|method, status, n| {
            format!("{method},/a,{status},{n}\n")
        }),
    ]
}

#[test]
fn statuses_decide_what_is_stored_unless_they_are_ignored() {
    let rows = [
        ("GET", 200, 900),
        ("GET", 302, 5),
        ("PUT", 403, 6),
        ("PUT", 201, 7),
        ("DELETE", 500, 8),
        ("HEAD", 200, 0),
        ("GET", 404, 9),
    ];
    for log in in_each_format(&rows) {
        let reading = read(&log, "");
        assert_eq!(reading.batch.operations, [Read, Uncacheable, Write, Read, Read], "{log}");
        assert_eq!(reading.batch.sizes, [900, 5, 900, 900, 9], "{log}");
        assert_mentions(&reading.remarks, &["2 rows of writes", "1 request as missed", "no hosts"]);
        let old = read(&log, "--ignore-statuses").batch;
        assert_eq!(old.operations, [Read, Read, Write, Write, Delete, Read, Read], "{log}");
        assert_eq!(old.sizes, rows.map(|row| row.2), "{log}");
    }
}

#[test]
fn a_whole_response_replaces_an_entry_whose_size_was_guessed() {
    let rows = [("GET", 206, 2), ("GET", 200, 900), ("GET", 304, 0), ("GET", 200, 900)];
    for log in in_each_format(&rows) {
        let reading = read(&log, "--sizes");
        assert_eq!(reading.batch.operations, [Read, Read, Write, Read, Read], "{log}");
        assert_eq!(reading.batch.sizes, [2, 900, 900, 900, 900], "{log}");
        assert_mentions(&reading.remarks, &["guessed the size in 1 row"]);
        assert_eq!(read(&log, "").batch.operations, []);
    }
}

#[test]
fn a_host_is_spelt_one_way_and_can_be_left_out() {
    let table = "method,host,url\nGET,Ash.example:443,/a\nGET,ash.example,/a\nGET,elm.example,/a\n\
        GET,-,http://ash.example:80/a\nGET,ash.example:8080,/a\n";
    assert_eq!(read(table, "").pattern(), [0, 0, 2, 0, 4]);
    assert_eq!(read(table, "--ignore-hosts").pattern(), [0, 0, 0, 3, 0]);
    assert_eq!(read(table, "--key-column url").pattern(), [0, 0, 0, 3, 0]);
    let machines = read("method,host,url\nGET,web1,/a\nGET,web2,/a\n", "");
    assert_mentions(&machines.description, &["no host", "--key-column"]);
}

#[test]
fn a_log_may_change_its_format_after_the_first_lines() {
    let log = access("\"GET /a HTTP/1.1\" 200 70").repeat(1_100)
        + "192.0.2.1 - - [03/Mar/2026:10:00:00 +0000] ash.example \"GET /a HTTP/1.1\" 503 9\n";
    let batch = read(log, "").batch;
    assert_eq!((batch.operations[1_100], batch.sizes[1_100]), (Uncacheable, 9));
    assert_ne!(batch.keys[1_100], batch.keys[0]);
}

#[test]
fn a_request_whose_response_never_comes_is_kept_in_its_place() {
    let log = "Started GET \"/a\"\nStarted GET \"/b\"\nCompleted 503\nStarted GET \"/c\"\nCompleted 200\n";
    let reading = read(log, "");
    assert_eq!(reading.first_keys, ["/a", "/b", "/c"]);
    assert_eq!(reading.batch.operations, [Read, Uncacheable, Read]);
}

#[test]
fn a_number_that_may_not_be_the_size_is_not_taken_for_it() {
    let reading = read(lines(30, |n| format!("GET /p{} 200 {}", n % 3, n * 37 % 100)), "");
    assert!(reading.batch.sizes.is_empty());
    assert_mentions(&reading.remarks, &["read no sizes"]);
}

#[test]
fn objects_of_one_size_show_it_by_their_partial_responses() {
    let log = lines(20, |n| {
        let (status, bytes) = if n % 5 == 4 { (206, 2) } else { (200, 1_000) };
        format!(
            "1772532000.000 {n} 192.0.2.1 TCP_HIT/{status} {bytes} GET http://a.example/{}",
            n % 2
        )
    });
    assert_eq!(read(log, "").batch.sizes, [1_000; 20]);
}
