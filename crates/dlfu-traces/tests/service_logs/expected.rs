//! Every row of `logs/expected.csv`, and those of `logs/forms/expected.csv` that need no simulator.

use dlfu_traces::{Batch, Operation};

use crate::{expectations, read_named, sample};

/// The requests, and the hits of an LRU cache of so many entries, or bytes if it ends in `B`.
fn replay(batch: &Batch, capacity: &str) -> [u64; 2] {
    let room: u64 = capacity.trim_end_matches('B').parse().unwrap();
    // Keys and their weights, the least recent first.
    let mut cache: Vec<(u64, u64)> = Vec::new();
    let (mut requests, mut hits) = (0, 0);
    for (at, &key) in batch.keys.iter().enumerate() {
        let operation = batch.operations.get(at).copied().unwrap_or_default();
        let new = (key, if capacity.ends_with('B') { batch.sizes[at] } else { 1 });
        if matches!(operation, Operation::Uncacheable | Operation::Expire) {
            requests += u64::from(operation.is_request());
            continue;
        }
        let old = cache.iter().position(|entry| entry.0 == key).map(|place| cache.remove(place));
        requests += u64::from(operation.is_request());
        hits += u64::from(operation.is_request() && old.is_some());
        cache.extend(match operation {
            Operation::Read => old.or(Some(new)),
            Operation::Probe => old,
            Operation::Write | Operation::Update => Some(new),
            _ => None,
        });
        while cache.iter().map(|entry| entry.1).sum::<u64>() > room {
            cache.remove(0);
        }
    }
    [requests, hits]
}

#[test]
fn each_log_gives_the_independent_count_by_name_by_content_and_compressed() {
    for [file, flags, capacity, requests, hits, or_refused] in expectations() {
        let plain = sample(&file);
        let packed = zstd::encode_all(&plain[..], 1).unwrap();
        for (name, bytes) in [(&file[..], &plain), ("-", &plain), ("t.txt.zst", &packed)] {
            match read_named(name, bytes, &flags) {
                Ok(reading) => assert_eq!(
                    replay(&reading.batch, &capacity).map(|count| count.to_string()),
                    [&requests[..], &hits],
                    "{file} {flags} as {name}: {}",
                    reading.description
                ),
                Err(message) => assert!(
                    or_refused == "yes" && message.contains("--key-column"),
                    "{file} {flags} as {name}: {message}"
                ),
            }
        }
    }
}

#[test]
fn each_form_gives_the_independent_count_at_once_or_with_the_flags_that_are_named() {
    let table = String::from_utf8(sample("forms/expected.csv")).unwrap();
    for row in
        table.lines().skip(1).filter(|row| !row.starts_with("redis") && !row.contains("--ttl"))
    {
        let [file, _, _, capacity, requests, hits, _] = row.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("{row}")
        };
        let bytes = sample(&format!("forms/{file}"));
        for name in [file, "-"] {
            let reading = read_named(name, &bytes, "").or_else(|message| {
                let flags = "--op-column 2 --key-column 3";
                assert!(
                    file.starts_with("memcached") && message.contains(flags),
                    "{file}: {message}"
                );
                read_named(name, &bytes, flags)
            });
            let counts = replay(&reading.unwrap().batch, capacity).map(|count| count.to_string());
            assert_eq!(counts, [requests, hits], "{file}");
        }
    }
}
