//! JSON Lines and arrays.

use std::io::{self, Cursor, Read};

use dlfu_traces::{Batch, MAX_JSON_DEPTH, MAX_LINE_BYTES, Trace};

use crate::{assert_mentions, assert_refused, lines, options, read, read_named};

#[test]
fn every_form_gives_the_same_keys() {
    let forms = [
        "{\"key\":7}\n{\"a\":[{}],\"key\":\"8\"}\r\n\n{\"key\":\"7\",\"b\":-1.5e3}",
        "\u{feff}{\n  \"key\": 7\n}\n{\n  \"key\": 8\n}{\"k\\u0065y\": \"\\u0037\"}",
        "[7, 8, 7]",
        "[\n{\"url\": 7},\n{\"url\": 8}\n]\n[{\"url\": 7}]",
        "{\"user\":{\"id\":1},\"req\":{\"path\":[7,8]}}\n{\"req.path\":7}",
        "{\"hash_ids\":[7,8]}\n{\"hash_ids\":[]}\n{\"hash_ids\":[7]}",
        "{\"requests\":[{\"key\":7},{\"key\":8},{\"key\":7}]}",
    ];
    for form in forms {
        for name in ["t", "t.json", "t.jsonl", "t.NDJSON"] {
            let keys = read_named(name, form, "").map(|reading| reading.batch.keys);
            assert_eq!(keys, Ok(vec![7, 8, 7]), "{form}");
        }
    }
}

#[test]
fn escapes_are_undone_and_different_keys_stay_different() {
    let keys = r#"["a/é😀", "a\/\u00e9\ud83d\ude00", "\ud83d", "\ud83e", "007", 7, "\\", "\""]"#;
    assert_eq!(read(keys, "").pattern(), [0, 0, 2, 3, 4, 5, 6, 7]);
}

#[test]
fn paths_choose_the_key_and_several_make_one() {
    let log =
        "{\"a\":{\"b\":1},\"c\":[5,6]}\n{\"c\":[5],\"a\":{\"b\":2}}\n{\"a\":{\"b\":1},\"c\":6}";
    assert_eq!(read(log, "--key-column a.b").batch.keys, [1, 2, 1]);
    let both = read(log, "--key-column a.b,c");
    assert_eq!(both.pattern(), [0, 1, 2, 1]);
    assert_eq!(both.first_keys, ["1,5", "1,6", "2,5"]);
    assert_refused(log, "", &["--key-column", "\"a.b\", \"c\""]);
    assert_refused(log, "--key-column a", &["no field \"a\"", "\"a.b\""]);
}

#[test]
fn arrays_that_may_be_rows_need_a_flag() {
    let rows = "[100,7]\n[101,8]\n";
    assert_refused(rows, "", &["--key-column '[]'"]);
    assert_eq!(read(rows, "--key-column 2").batch.keys, [7, 8]);
    assert_eq!(read(rows, "--key-column []").batch.keys, [100, 7, 101, 8]);
    assert_eq!(read("[[100,7],[101,8]]", "--key-column 2").batch.keys, [7, 8]);
}

#[test]
fn keys_that_start_with_a_bracket_are_not_json() {
    for text in ["{user}:1\n{user}:2\n", "[a]\n[b]\n", "[1]\n[2]\n", "[1]x\n[2]x\n"] {
        assert!(read(text, "").description.starts_with("text"), "{text}");
    }
}

#[test]
fn one_huge_line_is_read_through() {
    let array =
        format!("[{}{{\"key\":1}}]", "{\"key\":12345,\"note\":\"a\\\"b\"},".repeat(200_000));
    assert_eq!(read(array, "").batch.keys.len(), 200_001);
}

#[test]
fn reading_goes_on_behind_a_bad_record() {
    for bad in
        ["{\"key\":\"a", "{\"key\":", "{\"key\":1,", "[INFO] up", "404 x", "{\"key\":null}", "{}"]
    {
        let good = lines(10_000, |_| "{\"key\":1}".to_owned());
        let reading = read(format!("{good}{bad}\n{good}"), "");
        assert_eq!(reading.batch.keys, [1; 20_000], "{bad}");
        assert_mentions(&reading.remarks, &["1 bad line", "line 10001"]);
    }
    let pretty = "{\n \"key\": 1\n}\n{\n \"key\": x,\n \"a\": 2\n}\n{\n \"key\": 3\n}\n";
    assert_eq!(read(pretty, "").batch.keys, [1, 3]);
}

#[test]
fn a_damaged_array_is_an_error() {
    assert_refused("[\n1,\n2,\n", "", &["cut short", "--skip-bad-rows"]);
    assert_eq!(read("[\n1,\n2,\n\"a", "--skip-bad-rows").batch.keys, [1, 2]);
    assert_refused("[\n1,\n2\n3]", "", &["line 4", "comma"]);
}

#[test]
fn nesting_and_length_have_limits() {
    let nested = |depth| format!("{{\"key\":1,\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(read(nested(MAX_JSON_DEPTH - 1), "").batch.keys, [1]);
    assert_refused(nested(MAX_JSON_DEPTH), "", &["limit of 64"]);
    let long = format!("{{\"key\":\"{}\"}}\n{{\"key\":1}}", "a".repeat(MAX_LINE_BYTES));
    assert_refused(&long, "", &["line 1", "1 MiB"]);
    assert_eq!(read(&long, "--skip-bad-rows").batch.keys, [1]);
    for (start, endless, limit) in [("[", b'[', "64"), ("{\"key\":\"", b'a', "1 MiB")] {
        let input = Cursor::new(start).chain(io::repeat(endless));
        let read = Trace::from_reader("t", input, &options(""))
            .and_then(|mut trace| trace.read(&mut Batch::default()));
        assert_mentions(&read.unwrap_err().to_string(), &["limit", limit]);
    }
}
