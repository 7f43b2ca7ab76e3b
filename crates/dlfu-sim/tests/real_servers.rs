//! The logs that `.ci/servers` made with real servers, beside those servers' own counters.

mod common;

use std::path::Path;

use common::command::{column, json};

#[test]
fn lru_agrees_with_the_counters_of_redis_and_nginx() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/real_servers");
    for row in csv::Reader::from_path(folder.join("counters.csv")).unwrap().deserialize() {
        let (file, capacity, requests, hits, points): (String, String, f64, f64, f64) =
            row.unwrap();
        let path = folder.join(&file);
        let lines = json(&[path.to_str().unwrap(), "--policy", "lru", "--capacity", &capacity], "");
        assert_eq!(column(&lines, "requests"), [requests], "{file}");
        let own = column(&lines, "hits")[0];
        assert!((own - hits).abs() * 100.0 <= points * requests, "{file}: {own}, not {hits}");
    }
}
