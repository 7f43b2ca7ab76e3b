//! Tables as people and their programs save them: the same keys as from a clean file, or a message
//! that names the line and the flag.

use std::io::Cursor;

use dlfu_traces::{Batch, Format, ReadOptions, Trace};

const KEYS: [u64; 6] = [5, 8, 5, 13, 8, 5];

fn read_with(
    name: &str,
    bytes: impl AsRef<[u8]>,
    set: impl Fn(&mut ReadOptions),
) -> Result<Batch, String> {
    let mut options = ReadOptions::default();
    set(&mut options);
    let trace = Trace::from_reader(name, Cursor::new(bytes.as_ref().to_vec()), &options);
    trace.and_then(Trace::read_all).map_err(|error| error.to_string())
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Vec<u64>, String> {
    Ok(read_with(name, bytes, |_| {})?.keys)
}

fn by_columns(text: &str, columns: &[&str]) -> Result<Vec<u64>, String> {
    Ok(read_with("t", text, |options| {
        options.key_columns = columns.iter().map(|&name| name.into()).collect()
    })?
    .keys)
}

/// `head`, and then `row` for each key in place of its `@`.
fn file(head: &str, row: &str) -> String {
    KEYS.iter().fold(head.to_owned(), |text, key| text + &row.replace('@', &key.to_string()))
}

/// Each key as the place of its first request.
fn pattern(keys: &[u64]) -> Vec<usize> {
    keys.iter().map(|key| keys.iter().position(|other| other == key).unwrap()).collect()
}

#[test]
fn every_form_gives_the_same_keys_under_any_name() {
    let forms = [
        ("time,key\n", "1,@\n"),
        ("\u{feff}KEY,time\r\n", "@,1\r\n"),
        ("time;Obj_ID\r", "1,5;@\r"),
        ("op\tURL\tnote\n", "get\t@\t\n"),
        ("op | id\n", "get | @\n"),
        ("time   id  size\n", " 1 @\t9\n"),
        ("\"note\",\"key\"\n", "\"a, \"\"b\"\"\nc\",\"@\"\n"),
        ("note, key\n", "x, \"@\"\n"),
        ("Export of the id log\n\ntime,key\n", "1,@\n"),
        ("Requests, by day,,\n,,\ntime,key,\n", "1,@,\n,,\n\n"),
        ("sep=;\ntime;key\n", "1;@\n"),
        ("# time, obj_id\n", "1, @\n"),
        ("", "\u{feff}time,key\n1,@\n"),
        ("key\n", "@\n"),
        ("time,key\n", "1,@.0\n"),
        ("A title\n\nId\n", "\"@\"\n"),
        ("# a comment\n", "@\n"),
        ("", "@,\n"),
        ("", "@\u{a0}\n"),
    ];
    for (head, row) in forms {
        let text = file(head, row);
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "\u{feff}"
            .encode_utf16()
            .chain(text.encode_utf16())
            .flat_map(u16::to_be_bytes)
            .collect();
        for bytes in [text.as_bytes(), &little, &big] {
            for name in ["t", "t.txt", "T.CSV", "t.tsv"] {
                assert_eq!(read(name, bytes), Ok(KEYS.to_vec()), "{name}: {text:?}");
            }
        }
    }
}

#[test]
fn whole_lines_stay_keys_whatever_they_contain() {
    let text = "/a?x=1,2\n/b c\n/a?x=1,3\n/d;e\n\"f\n/a?x=1,2\n";
    assert_eq!(pattern(&read("t.txt", text).unwrap()), [0, 1, 2, 3, 4, 0]);
}

#[test]
fn windows_1252_keys_stay_distinct_and_its_headers_are_found() {
    let keys = read_with("t", b"n,cl\xe9\n1,\xe9\n2,\xe8\n3,\xe9\n", |options| {
        options.key_columns = vec!["CLÉ".into()]
    });
    assert_eq!(pattern(&keys.unwrap().keys), [0, 1, 0]);
}

#[test]
fn columns_are_chosen_by_name_or_number_and_several_make_one_key() {
    assert_eq!(by_columns(&file("time,lbn\n", "1,@\n"), &["LBN"]), Ok(KEYS.to_vec()));
    assert_eq!(by_columns(&file("Title\ntime,lbn\n", "1,@\n"), &["2"]), Ok(KEYS.to_vec()));
    assert_eq!(by_columns(&file("", "1 @ 9\n"), &["2"]), Ok(KEYS.to_vec()));
    let keys = by_columns("volume,block\n1,23\n12,3\n1,23\n", &["volume", "block"]).unwrap();
    assert_eq!(pattern(&keys), [0, 1, 0]);
}

#[test]
fn sizes_come_from_a_column_or_from_oracle_records() {
    let sized = read_with("t", "key,Size\n1,10\n2,20.0\n", |options| options.sizes = true);
    assert_eq!(sized.unwrap().sizes, [10, 20]);
    let record = [
        &7_u32.to_le_bytes()[..],
        &(1_u64 << 40).to_le_bytes(),
        &512_u32.to_le_bytes(),
        &[0xff; 8],
    ]
    .concat();
    let oracle = read_with("t.oracleGeneral.bin", &record, |options| options.sizes = true).unwrap();
    assert_eq!((oracle.keys, oracle.sizes), (vec![1 << 40], vec![512]));
}

#[test]
fn an_arc_trace_is_known_by_its_content() {
    assert_eq!(read("t.trace", "7 2 0 0\n1 1 0 1\n"), Ok(vec![7, 8, 1]));
}

#[test]
fn what_is_in_doubt_is_refused_with_the_line_and_the_remedy() {
    let refusals = [
        (file("time,lbn\n", "1,@\n"), ["line 1", "2: \"lbn\"", "--key-column"]),
        (file("", "1,@\n"), ["line 1", "--format text", "--key-column"]),
        (file("id,url\n", "1,@\n"), ["line 1", "several", "--key-column"]),
        (file("block\n", "@\n"), ["line 1", "--skip-lines 1", "--format text"]),
        ("a\nid\nb\n".to_owned(), ["line 2", "--format csv", "--format text"]),
        (file("time,key\n", "1,@\n") + "1,a,b\n", ["line 8", "3 fields", "--delimiter"]),
        (file("key,time\n", "@,1\n") + "6 rows\n", ["line 8", "1 fields", "--format"]),
        (file("time,key\n", "1,@\n") + "1,\n", ["line 8", "no key", "--key-column"]),
        (file("time,key\n", "1,@\n") + "1,\"a\n1,b\n", ["line 8", "never closed", "--format"]),
        (file("time,key\n", "1,@\n") + "1,4.29E+17\n", ["line 8", "rounded", "as text"]),
        ("1\n".repeat(5_000) + "\0\0\0", ["line 5001", "binary", "--format"]),
        ("time,key\n".to_owned(), ["no requests"; 3]),
        ("key\n".to_owned(), ["no requests"; 3]),
        ("\u{1}\u{2}\u{3}".to_owned(), ["unknown layout", "oracle", "u64le"]),
    ];
    for (text, parts) in refusals {
        let message = read("t", &text).unwrap_err();
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
    assert!(read("t", b"\xff\xfe1\0\n\x002").unwrap_err().contains("UTF-16 text is cut short"));
}

#[test]
fn the_flags_settle_it() {
    let text = file("block\n", "@\n");
    assert_eq!(read_with("t", &text, |options| options.skip_lines = 1).unwrap().keys, KEYS);
    assert_eq!(
        read_with("t", &text, |options| options.format = Some(Format::Text)).unwrap().keys.len(),
        7
    );
    assert_eq!(read_with("t", &text, |options| options.no_header = true).unwrap().keys.len(), 7);
    assert_eq!(
        read_with("t", file("a:key\n", "1:@\n"), |options| options.delimiter = Some(b':'))
            .unwrap()
            .keys,
        KEYS
    );
}
