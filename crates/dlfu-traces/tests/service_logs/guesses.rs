//! A wrong guess at the key is refused, and an honest trace is not.

use dlfu_traces::Operation::Read;

use crate::{assert_mentions, assert_refused, lines, read, read_named, sample};

#[test]
fn a_key_that_never_repeats_is_refused_for_a_column_that_does() {
    let table = sample("row-id-and-path.csv");
    assert_refused(&table, "", &["--key-column \"path\"", "--key-column \"id\""]);
    assert_eq!(read(&table, "--key-column id").batch.keys.len(), 24);
    let json = lines(3_000, |n| format!("{{\"id\":\"r{n}\",\"item\":{{\"sku\":{}}}}}", n * 7 % 50));
    assert_refused(json, "", &["--key-column \"item.sku\""]);
}

#[test]
fn lines_of_a_log_are_not_keys() {
    assert_refused(sample("app-log.txt"), "", &["--key-column 5", "--format text"]);
    assert_refused(sample("objectstore-ragged.txt"), "", &["--key-column 3"]);
    assert_eq!(read(sample("app-log.txt"), "--format text").batch.keys.len(), 24);
    let twice = lines(40, |n| {
        format!("10:00:{:02} got k{}{}", n / 2 + n % 2 * (n % 3), n / 2, " !".repeat(n / 2 % 3))
    });
    assert_refused(twice, "", &["--key-column"]);
}

#[test]
fn keys_with_spaces_stay_legal() {
    let names = ["New York", "Rome", "Rio de Janeiro"];
    assert_eq!(read(lines(300, |n| names[n % 3].to_owned()), "").first_keys, names);
    let distinct = lines(300, |n| format!("page {n}{}", " of many".repeat(n % 2)));
    assert_eq!(read(distinct, "").batch.keys.len(), 300);
}

#[test]
fn an_honest_trace_may_start_with_distinct_keys() {
    let late = lines(9_000, |n| format!("{},/p{}", n % 3_000, n % 40));
    assert_eq!(read(format!("id,path\n{late}"), "").batch.keys.len(), 9_000);
    let scan =
        lines(500, |n| format!("{},k{n},GET,{},{},z{}", n / 9, n * 7 % 90, 200 + n % 5, n % 3));
    assert_eq!(read(format!("time,id,op,size,status,zone\n{scan}"), "").batch.keys.len(), 500);
}

#[test]
fn four_numbers_a_line_need_more_to_be_arc() {
    assert_refused(lines(30, |n| format!("{n} {} 0 0", 100 + n % 4)), "", &["--key-column"]);
    assert_eq!(read(lines(30, |n| format!("{} 1 0 0", n + 1)), "").batch.keys.len(), 30);
    assert_eq!(read(lines(30, |n| format!("{} 8 0 {n}", n * 8)), "").batch.keys.len(), 240);
}

#[test]
fn rows_may_differ_in_length_if_each_has_the_chosen_columns() {
    let log = lines(30, |n| format!("10:00:00,{n:03} INFO k{}{}", n % 2, " slow".repeat(n % 3)));
    assert_eq!(read(&log, "--key-column 3").first_keys, ["k0", "k1", "k0"]);
    let short = log + "10:00:01,000 stop\n";
    assert_refused(&short, "--key-column 3", &["line 31", "--skip-bad-rows"]);
    let skipped = read(&short, "--key-column 3 --skip-bad-rows");
    assert_mentions(&skipped.remarks, &["1 bad line", "line 31"]);
    let longer = read("t,key\n1,a\n2,b,x\n", "--key-column key");
    assert_mentions(&longer.remarks, &["1 row with more fields"]);
}

#[test]
fn a_word_above_paths_in_a_csv_is_its_header() {
    let column = format!("page\n{}", lines(6, |n| format!("/p{}", n % 2)));
    assert_eq!(read_named("t.csv", column, "").unwrap().first_keys, ["/p0", "/p1", "/p0"]);
    let titled = format!("Export\n{}", lines(6, |n| format!("/p{};{n}", n % 2)));
    assert_mentions(&read_named("t.csv", titled, "").unwrap_err(), &["--key-column"]);
}

#[test]
fn a_name_says_what_was_logged_and_not_in_which_form() {
    assert_eq!(read_named("site.access.log", "{\"key\":1}", "").unwrap().batch.keys, [1]);
}

#[test]
fn a_title_may_stand_above_a_column_of_paths() {
    let titled = [&b"An export\n\n"[..], &sample("one-column-path.csv")].concat();
    assert_eq!(read(titled, "").batch.keys.len(), 24);
}

#[test]
fn a_busy_log_is_refused_though_its_lines_repeat() {
    let line = |n: usize| format!("{} /p{}{}", 1_772_532_000 + n / 20, n % 9, " x".repeat(n % 3));
    assert_refused(lines(400, line), "", &["--key-column 2"]);
}

#[test]
fn a_type_of_event_is_no_operation() {
    let events = lines(9, |n| format!("a,{}", ["view", "click", "update"][n % 3]));
    assert_eq!(read(format!("key,type\n{events}"), "").batch.keys.len(), 9);
}

#[test]
fn a_word_that_every_line_has_heads_no_column() {
    let queries = lines(40, |n| format!("SELECT a FROM t WHERE id = {}", n % 7));
    assert_refused(queries, "", &["--format text"]);
    let ragged = lines(40, |n| format!("find key k{}{}", n % 2, " fast".repeat(n % 2)));
    assert_eq!(read(ragged, "").first_keys, ["find key k0", "find key k1 fast", "find key k0"]);
}

#[test]
fn an_id_that_comes_with_several_paths_is_in_doubt() {
    let rows = |id: fn(usize) -> usize| {
        format!("id,page\n{}", lines(60, |n| format!("{},/p{}", id(n), n % 7)))
    };
    assert_refused(rows(|n| n % 3), "", &["page", "--key-column"]);
    assert_eq!(read(rows(|n| n % 7), "").batch.keys.len(), 60);
    let json = lines(60, |n| format!("{{\"id\":{},\"req\":{{\"url\":\"/p{}\"}}}}", n % 3, n % 7));
    assert_refused(json, "", &["req.url", "--key-column"]);
}

#[test]
fn operations_are_not_passed_over_in_silence() {
    let log =
        lines(40, |n| [format!("GET k{}", n % 5), format!("SET k{} v", n % 5)][n % 2].clone());
    assert_refused(&log, "", &["--op-column 1"]);
    assert_mentions(&read(&log, "--key-column 2").description, &["column 1", "--op-column"]);
    let events = format!(
        "key,what\n{}",
        lines(40, |n| format!("k{},cache.{}", n % 5, ["get", "del"][n % 2]))
    );
    assert_mentions(&read(events, "").description, &["what", "--op-column"]);
}

#[test]
fn seven_columns_are_twitters_only_if_a_key_keeps_its_size() {
    assert_refused(
        lines(60, |n| format!("{n},u{},{},512,200,GET,3", n % 3, n % 7)),
        "",
        &["--key-column"],
    );
}

#[test]
fn a_file_an_attribute_or_a_client_is_never_the_key() {
    let records = [
        r#"{"log":{"file":{"path":"/srv/a@"}},"message":"hello"}"#,
        r#"{"path":"/var/log/a@","message":"hello"}"#,
        r#"{"attributes":[{"key":"a@","value":1}]}"#,
        r#"{"session":{"key":"s@"},"referrer":{"url":"/a"},"upstream":{"url":"/b"}}"#,
        r#"{"key":"token@","path":"/p#"}"#,
    ];
    for record in records {
        let line =
            |n: usize| record.replace('@', &(n % 2).to_string()).replace('#', &(n % 5).to_string());
        assert_refused(lines(30, line), "", &["--key-column"]);
    }
}

#[test]
fn a_caches_own_key_is_kept_beside_a_request() {
    let with_operation = lines(30, |n| {
        format!(r#"{{"op":"get","key":"k{}","method":"GET","path":"/p{}"}}"#, n % 2, n % 5)
    });
    let finer =
        lines(30, |n| format!(r#"{{"key":"k{}","method":"GET","path":"/p{}"}}"#, n % 6, n % 3));
    for log in [with_operation, finer] {
        assert_eq!(read(log, "").first_keys[0], "k0");
    }
}

#[test]
fn a_list_of_keys_may_hold_comments_and_stray_requests() {
    let keys = "# from till 4\n#rust\n/a\n# noon\n/b\n";
    assert_eq!(read(keys, "").first_keys, ["#rust", "/a", "/b"]);
    assert_eq!(read(keys, "--format text").batch.keys.len(), 5);
    let stray =
        lines(100, |n| if n % 20 == 0 { "GET / HTTP/1.1".into() } else { format!("/p{}", n % 7) });
    assert_eq!(read(stray, "").batch.keys.len(), 100);
}

#[test]
fn lines_with_labels_or_with_a_field_each_are_not_keys() {
    let pairs = lines(30, |n| format!("item={} user={}{}", n % 3, n % 2, " slow=1".repeat(n % 2)));
    assert_refused(pairs, "", &["--key-column", "--format text"]);
    let fields =
        lines(30, |n| format!("* << Request >> {n}\n- ReqMethod GET\n- ReqURL /p{}\n- End", n % 3));
    assert_refused(fields, "", &["--key-column"]);
}

#[test]
fn keys_are_found_in_json_behind_a_prefix() {
    let log =
        lines(30, |n| format!(r#"2026-03-03T10:00:00Z stdout F {{"key":{},"n":{n}}}"#, n % 2));
    assert_eq!(read(&log, "").batch.keys[..3], [0, 1, 0]);
    assert_eq!(read(&log, "--key-column n").batch.keys[..3], [0, 1, 2]);
}

#[test]
fn a_key_is_kept_beside_what_only_looks_like_http() {
    let forms = [
        ("", r#"{"key":"k@","msg":"GET /api/item done"}"#),
        ("", r#"{"fields":{"key":"k@","message":"lookup"}}"#),
        ("", r#"{"key":"k@","method":"GET","endpoint":"/v#"}"#),
        ("", r#"{"key":"k@","method":"GET","status":200,"request":"r#x"}"#),
        ("", r#"{"method":"GET","url":"/p@","job":{"args":{"a":#}},"body_params":"a=#"}"#),
        ("", r#"{"url":"/p@","hostname":"web#.corp.example"}"#),
        ("id,action,path\n", "k@,get,/d"),
        ("id,note\n", "k@,GET /api/v#"),
        ("key,response\n", "k@,50#"),
        ("path,args\n", "/bin/k@,-x #"),
    ];
    for (header, row) in forms {
        let line =
            |n: usize| row.replace('@', &(n % 5).to_string()).replace('#', &(n % 2).to_string());
        let reading = read(header.to_owned() + &lines(30, line), "");
        assert_eq!(reading.pattern(), Vec::from_iter((0..30).map(|n| n % 5)), "{row}");
        assert!(reading.batch.operations.iter().all(|&it| it == Read), "{row}");
    }
}

#[test]
fn comments_have_several_marks_and_may_stand_in_a_table() {
    for file in ["// a\n/a\n/b\n/c\n", "; a\n/a\n-- b\n/b\n/c\n", "key,n\n/a,1\n# b\n/b,2\n/c,3\n"]
    {
        assert_eq!(read(file, "").first_keys, ["/a", "/b", "/c"]);
    }
}

#[test]
fn a_request_that_is_logged_as_it_begins_and_ends_counts_once() {
    for form in [
        "begin GET /p@\nend GET /p@",
        "{\"msg\":\"started\",\"method\":\"GET\",\"path\":\"/p@\"}\n{\"msg\":\"done\",\"method\":\"GET\",\"path\":\"/p@\"}",
    ] {
        let log = lines(20, |n| form.replace('@', &(n % 3).to_string()));
        assert_eq!(read(log, "").batch.keys.len(), 20);
    }
}

#[test]
fn each_key_of_a_multi_get_is_a_request() {
    let log = lines(10, |n| format!("<22 get a{n} b c\n>22 sending key b\n>22 END\n<22 get d"));
    let reading = read(log, "--op-column 2 --key-column 3");
    assert_eq!(reading.first_keys, ["a0", "b", "c"]);
    assert_eq!(reading.batch.keys.len(), 40);
}
