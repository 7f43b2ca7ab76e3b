//! Logs of services, with their operations and times.

use std::path::Path;

use crate::common::command::{column, json, sim};

#[test]
fn every_log_gives_its_expected_hits_or_an_error_that_names_a_flag() {
    let logs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../dlfu-traces/tests/logs");
    for row in csv::Reader::from_path(logs.join("expected.csv")).unwrap().deserialize() {
        let (file, flags, capacity, requests, hits, or_refused): (
            String,
            String,
            String,
            f64,
            f64,
            String,
        ) = row.unwrap();
        let path = logs.join(&file);
        let mut args =
            vec![path.to_str().unwrap(), "--capacity", &capacity, "--policy", "lru,dlfu:t=0"];
        args.extend(flags.split_whitespace());
        let (status, _, errors) = sim(&args, "");
        if status != 0 {
            assert!(
                status == 1 && or_refused == "yes" && errors.contains(" --"),
                "{file}: {errors}"
            );
            continue;
        }
        let lines = json(&args, "");
        assert_eq!(
            [column(&lines, "requests"), column(&lines, "hits")],
            [[requests; 2], [hits; 2]],
            "{file}"
        );
    }
}

#[test]
fn every_form_of_log_gives_its_expected_hits_in_one_pass_and_in_several() {
    let logs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../dlfu-traces/tests/logs/forms");
    let mut wrong = Vec::new();
    for row in csv::Reader::from_path(logs.join("expected.csv")).unwrap().deserialize() {
        let [file, flags, policy, capacity, requests, hits, or_refused]: [String; 7] = row.unwrap();
        let path = logs.join(&file);
        // A share needs the trace's summary, and so several passes.
        for capacities in [capacity.clone(), capacity + ",100%"] {
            let mut args = vec![path.to_str().unwrap(), "--json", "--policy", &policy];
            args.extend(["--capacity", &capacities].into_iter().chain(flags.split_whitespace()));
            let (status, output, errors) = sim(&args, "");
            let is_right = match output.lines().next() {
                Some(line) => line.contains(&format!(r#""requests":{requests},"hits":{hits},"#)),
                None => status == 1 && or_refused == "yes" && errors.contains(" --"),
            };
            wrong.extend((!is_right).then(|| format!("{file} at {capacities}")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn under_every_policy_a_write_fills_and_a_delete_empties() {
    let log = "key,op,size\na,SET,9\na,GET,9\na,DELETE,0\na,GET,9\na,GET,9\nb,GET,0\nb,GET,0\nb,SET,9\nb,GET,9\n";
    let lines =
        json(&["-", "--capacity", "500", "--policy", &dlfu_sim::Policy::NAMES.join(",")], log);
    assert!(lines.iter().all(|line| line["requests"] == 6 && line["hits"] == 3), "{lines:?}");
}

#[test]
fn entries_expire_by_one_time_or_by_their_own() {
    let log = "time,key,life\n0,a,100\n0,b,5\n9,a,100\n9,b,5\n10,a,100\n10,b,5\n19,a,100\n";
    let hits = |flags: &[&str]| {
        let lines =
            json(&[&["-", "--capacity", "99", "--time-column", "time"], flags].concat(), log);
        let mut hits = column(&lines, "hits");
        hits.dedup();
        hits
    };
    assert_eq!(
        [hits(&["--ttl", "10s"]), hits(&["--ttl", "9"]), hits(&["--ttl-column", "life"])],
        [[3.0], [2.0], [4.0]]
    );
    let (status, _, errors) = sim(&["-", "--time-column", "time"], log);
    assert!(status == 2 && errors.contains("--ttl"));
    assert_ne!(sim(&["-", "--ttl", "5"], "a\nb\na\n").0, 0);
    assert_eq!(sim(&["-", "--ttl", "5", "--time-column", "1", "--policy", "opt"], log).0, 2);
}

#[test]
fn the_times_to_live_of_redis_apply_with_no_flag_in_every_mode() {
    let log = r#"1.0 [0 lua] "SETEX" "a" "10" "v"
2.0 [0 lua] "GET" "a"
20.0 [0 lua] "GET" "a"
"#;
    let modes = ["", "--capacity 9", "--target 50%", "--capacity 9 --backend wheel,deque"];
    for flags in modes {
        let args: Vec<_> =
            ["-", "--policy", "dlfu"].into_iter().chain(flags.split_whitespace()).collect();
        assert!(json(&args, log).iter().all(|line| line["hits"] == 1), "{flags}");
    }
}

#[test]
fn several_times_to_live_give_what_each_gives_alone() {
    let row = |row: u64| format!("{row},{}\n", dlfu_sim::lot(row) % 40);
    let log = "time,key\n".to_owned() + &(0..600).map(row).collect::<String>();
    let base = ["-", "--policy", "lru,dlfu", "--ttl"];
    for flags in [&[][..], &["--capacity", "5,30"], &["--target", "50%"]] {
        let lines = |ttl| json(&[&base[..], &[ttl], flags].concat(), &log);
        assert_eq!(lines("10,1m,60,1h"), ["10", "1m", "1h"].map(lines).concat());
        assert_eq!(lines("1m")[0]["ttl_seconds"], 60.0);
    }
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("plot.svg");
    let (_, text, _) =
        sim(&[&base[..], &["10,1h", "--plot", plot.to_str().unwrap()]].concat(), &log);
    let last: Vec<_> = text.lines().rev().take(2).collect();
    assert!(last[0].starts_with("1 h ") && last[1].starts_with("10 s "), "{text}");
    assert_eq!(text.matches("too short to show expiry").count(), 1, "{text}");
    let svg = std::fs::read_to_string(plot).unwrap();
    assert!(svg.contains("lru, ttl 10 s") && svg.contains("dlfu, ttl 1 h"));
}

#[test]
fn an_access_log_has_a_byte_hit_ratio_at_any_kind_of_capacity() {
    let line = |(path, size)| {
        format!("192.0.2.1 - - [03/Mar/2026:10:00:00 +0000] \"GET {path} HTTP/1.1\" 200 {size}\n")
    };
    let log = [("/a", 10), ("/b", 80), ("/a", 10)].map(line).concat();
    for line in json(&["-", "--capacity", "50,5kB"], &log) {
        assert_eq!((&line["hits"], &line["byte_hit_ratio"]), (&1.into(), &0.1.into()), "{line}");
    }
}

#[test]
fn keys_cannot_steer_the_terminal() {
    let (status, output, errors) = sim(&["-"], &"{\"key\":\"\\u001b[2J\\n\\u009b\"}\n".repeat(3));
    assert!(status == 0 && errors.contains("[2J") && errors.lines().count() == 1, "{errors}");
    assert!(!(output + &errors).contains(['\x1b', '\u{9b}']));
}

#[test]
fn doubtful_traces_and_flags_that_do_not_apply_are_warned_of() {
    let distinct: String = (0..500).map(|key| format!("{key}\n")).collect();
    let calls: [(&[&str], &str, &str); 7] = [
        (&["-", "--ttl", "9"], "time,key\n900,a\n500,a\n100,a\n", "sort"),
        (&["-", "--capacity", "9B"], "key,size\na,0\na,99\n", "size 0"),
        (&["-"], &distinct, "--key-column"),
        (&["-", "--json", "--capacity", "9"], &distinct, "--key-column"),
        (&["-", "--requests", "1"], "1\n1\n", "--requests"),
        (&["-", "--policy", "lru", "--backend", "deque"], "1\n1\n", "--backend"),
        (&["synthetic:loop", "--requests", "9", "--key-column", "1"], "", "--key-column"),
    ];
    for (args, input, flag) in calls {
        let (status, _, errors) = sim(args, input);
        assert!(
            status == 0
                && errors.lines().any(|line| line.contains("warning") && line.contains(flag)),
            "{errors}"
        );
    }
}
