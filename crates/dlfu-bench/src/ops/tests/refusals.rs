//! A bad file gives no call trace, and an error with its path, its line and the cause.

use dlfu_traces::MAX_LINE_BYTES;

use super::{GZIP, Limits, TEXT, assert_refused, outcome};

#[test]
fn nothing_to_replay() {
    for content in ["", "\u{feff}", "\n\n", "# a comment\n", "op,key,priority\n"] {
        assert_refused(content, "there are no operations in it");
    }
    assert_refused("pull\nremove a\n", "nothing is ever pushed");
}

#[test]
fn a_missing_file() {
    let error = crate::ops::read("no/such.csv".as_ref(), &Default::default()).unwrap_err();
    assert!(format!("{error:#}").starts_with("no/such.csv: "));
}

#[test]
fn bad_rows() {
    for (content, start) in [
        ("psuh a 1\npush b 1", "line 1: \"psuh\" is none of the operations"),
        ("op,key,priority\nsort,a,1", "line 2: \"sort\" is none of the operations"),
        ("push a 1\npush b", "line 2: \"push\" needs a priority"),
        ("push 7 1\npush 8", "line 2: the push has one value, but that on line 1 has a key"),
        ("key,op,priority\nTotal,,9", "line 2: the row has no operation"),
        ("push a 1\nremove", "line 2: \"remove\" has no key"),
        ("push my 1 2", "line 1: \"2\" is a field too many"),
        ("push my 1\nremove my work", "line 2: the priority \"work\" is not"),
        ("push,a,1,5", "line 1: \"5\" is a field too many"),
        ("op,key,priority\npush,a,1,5", "line 2: \"5\" is a field too many"),
        ("push \"a 1\npush b\" 2", "line 1: \"push\" needs a priority"),
        ("push,a,1\npush,\"b,2\npull", "line 2: a quote is not closed"),
    ] {
        assert_refused(content, start);
    }
}

#[test]
fn headers_in_doubt() {
    assert_refused(
        "op,key,when\npush,a,1",
        r#"line 1: none of "op", "key", "when" is known as the priority; name its field with --ops-p"#,
    );
    assert_refused("op,id,name,priority", r#"line 1: "id", "name" could each be the key; name"#);
    assert_refused("op,key,key,priority", r#"line 1: "key", "key" could each be the key"#);
}

#[test]
fn damaged_and_foreign_files() {
    assert_refused(&GZIP[..GZIP.len() - 5], "the gzip data is cut short");
    let utf16: Vec<u8> = TEXT.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_refused(&utf16[..utf16.len() - 1], "the UTF-16 text is cut short");
    assert_refused(b"push a 1\n\0\0\0\0", "line 2: binary data");
    assert_refused(b"PK\x03\x04", "this is zip");
}

#[test]
fn limits() {
    let long = "k".repeat(MAX_LINE_BYTES);
    assert_refused(format!("push a 1\npush {long} 1"), "line 2: longer than the limit");
    assert_refused(format!("push,\"a\n{long}\n\",1"), "line 1: a quote is not closed within");

    let limits = Limits { operations: 3, key_bytes: 4 };
    assert!(outcome("push ab 1\nset ab 2\npush cd 1", limits).is_ok());
    let error = outcome("push a 1\npull\npull\npull", limits).unwrap_err();
    assert!(error.starts_with("line 4: more operations than the limit of 3"), "{error}");
    let error = outcome("push ab 1\npush cde 1", limits).unwrap_err();
    assert!(error.starts_with("line 2: the keys are longer than the limit of 4"), "{error}");
}
