//! The same operations, however they are written and saved.

use super::{CSV, GZIP, TEXT, call_trace, remarked};
use crate::call_trace::Call::{Peek, Pull, Push, Remove, Set};
use crate::call_trace::CallTrace;

fn jobs() -> CallTrace {
    let pushes = [Push(0, 2.5), Push(1, 1.0), Push(2, 1250.0), Push(3, 3.0)];
    let calls = [&pushes[..], &[Peek, Set(2, 0.5), Pull, Remove(0), Pull]].concat();
    CallTrace { calls, keys: 4, peak: 4 }
}

#[test]
fn a_file_is_named_by_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("jobs.txt");
    std::fs::write(&path, TEXT).unwrap();
    assert_eq!(
        crate::ops::read(&path, &Default::default()).unwrap(),
        ("jobs.txt".to_owned(), jobs())
    );
}

#[test]
fn encodings_line_endings_and_compression() {
    assert_eq!(call_trace(GZIP), jobs());
    for sample in [TEXT, CSV] {
        let marked = format!("\u{feff}{sample}");
        let files: [Vec<u8>; 8] = [
            sample.into(),
            sample.trim_end().into(),
            sample.replace('\n', "\r\n\r\n").into(),
            sample.replace('\n', "\r").into(),
            sample.chars().map(|letter| letter as u8).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            sample.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
        ];
        files.into_iter().for_each(|file| assert_eq!(call_trace(file), jobs()));
    }
}

#[test]
fn tables_as_spreadsheets_save_them() {
    let quoted = |line: &str| format!("\"{}\"\n", line.replace(',', "\",\""));
    for table in [
        CSV.replace(',', "\t"),
        CSV.replace(',', " | "),
        CSV.replace(',', ";").replace('.', ","),
        CSV.replace('\n', ",,\n,,,,,,\n"),
        CSV.lines().map(quoted).collect(),
        CSV.replace(",a\n", ",\"two\n# lines\"\n"),
        CSV.replace("time,priority,key,op", "#,Score,ID,Action"),
        CSV.replace("time,", "name,"),
        format!("{CSV}{}", CSV.lines().next().unwrap()),
    ] {
        assert_eq!(call_trace(&table), jobs(), "{table}");
    }
}

#[test]
fn titles_are_skipped_with_a_remark() {
    let (call_trace, remarks) = remarked(format!("sep=,\nJobs by name and priority\n\n{CSV}"));
    assert_eq!(call_trace, jobs());
    assert_eq!(remarks, ["line 1 and 1 more: text above the header is skipped"]);
}

#[test]
fn tables_without_a_header() {
    for delimiter in [",", ", ", ";", "\t", "|"] {
        let table = "push,a b,1\npush,c,2\npeek,,\nremove,a b\npull".replace(',', delimiter);
        assert_eq!(call_trace(table).calls, [Push(0, 1.0), Push(1, 2.0), Peek, Remove(0), Pull]);
    }
    assert_eq!(remarked("pull\npush,a,1").0.calls, [Push(0, 1.0)]);
}

#[test]
fn synonyms_in_any_case() {
    let calls =
        call_trace("\tINSERT a 2\nDecrease-Key a 1\ntop\nadd b 3\ncancel b\nextract_min").calls;
    assert_eq!(calls, [Push(0, 2.0), Set(0, 1.0), Peek, Push(1, 3.0), Remove(1), Pull]);
}

#[test]
fn keys_are_any_text() {
    let keys = ["7", "007", "7.0", "a", "A", "#a", "a,b", "a;b", "\"a b\"", "\"a\"\"b\"", "pull"];
    let lines = keys.map(|key| format!("push {key} 1\n\tremove\t{key}\t# \"gone\"\n"));
    let calls = (0..keys.len() as u32).flat_map(|key| [Push(key, 1.0), Remove(key)]);
    assert_eq!(call_trace(lines.concat()).calls, Vec::from_iter(calls));
}

#[test]
fn a_row_is_not_taken_for_a_header_or_a_comment() {
    assert_eq!(call_trace("push,job,1\npull").calls, [Push(0, 1.0), Pull]);
    assert_eq!(call_trace("key,op,priority\n# a remark\n#1,push,5").calls, [Push(0, 5.0)]);
    assert_eq!(call_trace("# op,key,priority\n#push,a,4\npush,a,5").calls, [Push(0, 5.0)]);
}
