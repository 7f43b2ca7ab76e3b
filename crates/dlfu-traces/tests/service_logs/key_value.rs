//! Operations: in tables, in Redis's output, and in the traces of Twitter and CacheLib.

use dlfu_traces::MAX_OP_COUNT;
use dlfu_traces::Operation::{Delete, Probe, Read, Write};

use crate::{assert_mentions, assert_refused, lines, read, read_named};

#[test]
fn operations_are_known_in_any_case_and_a_read_of_size_0_is_a_probe() {
    let rows = [("SET", 5), ("gets", 5), ("POST", 1), ("del", 0), ("Get", 0)];
    let table = rows.map(|(op, size)| format!("a,{op},{size}\n")).concat();
    let json =
        rows.map(|(op, size)| format!("{{\"key\":1,\"op\":\"{op}\",\"size\":{size}}}\n")).concat();
    let named = format!("key,op,size\n{table}");
    let numbered = "--key-column 1 --op-column 2 --size-column 3";
    for (text, flags) in [(&named, ""), (&json, ""), (&table, numbered)] {
        let reading = read(text, flags);
        assert_eq!(reading.batch.operations, [Write, Read, Delete, Probe]);
        assert_mentions(&reading.remarks, &["1 row of other operations: 1 \"POST\""]);
    }
    assert!(read(&named, "").batch.sizes.is_empty());
    let reads = read(&named, "--reads-only").batch;
    assert_eq!((reads.keys.len(), reads.operations.len()), (2, 0));
}

#[test]
fn an_empty_response_is_no_probe() {
    assert!(read("path,method,bytes\n/a,GET,0\n", "").batch.operations.is_empty());
}

#[test]
fn a_column_of_unknown_codes_holds_no_operations() {
    assert_eq!(read("op,size,lbn\n2a,0,5\n28,512,6\n", "--key-column lbn").batch.keys, [5, 6]);
}

#[test]
fn a_trace_without_a_read_is_an_error() {
    for flags in ["", "--reads-only"] {
        assert_refused("key,op\na,SET\n", flags, &["no requests", "writes"]);
    }
    assert_refused("key,op\na,POST\n", "", &["no requests", "POST"]);
}

#[test]
fn op_count_repeats_a_row_up_to_a_limit() {
    let trace = |count| format!("key,op,size,op_count\n1,SET,9,1\n2,GET,9,{count}\n3,GET,9,1\n");
    let batch = read(trace(MAX_OP_COUNT), "").batch;
    assert_eq!((batch.keys.len() as u64, batch.keys.last()), (MAX_OP_COUNT + 2, Some(&3)));
    assert_refused(trace(MAX_OP_COUNT + 1), "", &["line 3", "limit of 1048576"]);
}

#[test]
fn cachelib_columns_are_found_by_name_or_else_by_order() {
    let named = "op_time,key,key_size,op,op_count,size,cache_hits,ttl\n\
        10,a1,48,GET_LEASE,2,0,0,0\n11,a1,48,SET_LEASE,1,65,0,7200\n";
    let reading = read(named, "--times");
    assert_mentions(&reading.description, &["CacheLib"]);
    assert_eq!(reading.batch.times_to_live, [0.0, 7201.0]);
    for batch in [reading.batch, read("a1,GET,0,2,48\na1,SET,65,1,48\n", "--format cachelib").batch]
    {
        assert_eq!((batch.operations, batch.sizes), (vec![Probe, Read], vec![0, 65]));
    }
}

#[test]
fn twitter_keys_may_hold_commas_and_quotes() {
    let trace = "0,nz:\"a,b,6,0,1,get,0\n1,nz:\"a,b,6,40,2,add,60\n2,nz:c,4,9,1,gets,0\n";
    for name in ["cluster1", "cluster1.csv"] {
        let reading = read_named(name, trace, "--times").unwrap();
        assert_eq!(reading.first_keys, ["nz:\"a,b", "nz:\"a,b", "nz:c"]);
        assert!(reading.batch.operations.is_empty());
        assert_eq!(reading.batch.sizes, [40, 9]);
        assert_eq!(reading.batch.times_to_live, [61.0, 0.0]);
    }
}

#[test]
fn redis_commands_name_their_keys_and_times_to_live() {
    let log = r#"OK
100.5 [0 lua] "MSET" "a\x22" "1" "b" "2"
101.0 [0 [::1]:5000] "mget" "a\"" "b"
102.0 [0 unix:/run/redis.sock] "HGET" "b" "field"
103.0 [2 192.0.2.1:1] "GET" "b"
104.0 [0 192.0.2.1:1] "set" "b" "EX" "XX" "px" "1500"
105.0 [0 192.0.2.1:1] "SETEX" "b" "60" "v"
106.0 [0 192.0.2.1:1] "ping"
107.0 [0 192.0.2.1:1] "UNLINK" "b" "a\"" "cu"#;
    let reading = read(log, "--times");
    assert_eq!(reading.pattern(), [0, 1, 0, 1, 1, 5, 1, 1, 1, 0]);
    let operations = [Write, Write, Read, Read, Read, Read, Write, Write, Delete, Delete];
    assert_eq!(reading.batch.operations, operations);
    assert_eq!(reading.batch.times_to_live[5..9], [0.0, 1.5, 60.0, 0.0]);
    assert_eq!(reading.batch.times[0], 100.5);
    assert_mentions(&reading.remarks, &["skipped 1 row of other operations: 1 \"PING\""]);
}

#[test]
fn oracle_records_of_size_0_are_skipped_only_with_sizes() {
    let record = |size: u32| [&[1; 12][..], &size.to_le_bytes(), &[0; 8]].concat();
    let trace = [record(0).repeat(40_000), record(9)].concat();
    let name = "x.oracleGeneral.sample10.zst";
    assert_eq!(read_named(name, &trace, "").unwrap().batch.keys.len(), 40_001);
    let sized = read_named(name, &trace, "--sizes").unwrap();
    assert_eq!(sized.batch.sizes, [9]);
    assert_eq!(sized.remarks, "skipped 40000 records of size 0");
}

#[test]
fn bounded_keys_keep_their_numbers_or_get_a_hash() {
    let trace = lines(140_000, |index| format!("k{index}")).repeat(2);
    let (exact, bounded) = (read(&trace, "").batch.keys, read(&trace, "--bounded").batch.keys);
    assert_eq!(exact[..131_072], bounded[..131_072]);
    assert_ne!(exact[131_072], bounded[131_072]);
    assert_eq!(bounded[..140_000], bounded[140_000..]);
    assert_eq!(bounded.iter().collect::<std::collections::HashSet<_>>().len(), 140_000);
}

#[test]
fn a_redis_value_of_any_length_gives_its_size_and_hides_nothing_behind_it() {
    let limit = dlfu_traces::MAX_LINE_BYTES;
    for (unit, ending) in [("v", "\n"), ("\\x9c", "\r\n"), ("\\\"", "\n"), ("\\\\", "\r")] {
        for count in [0, 5_000, (limit - 50) / unit.len(), limit + 1] {
            let value = unit.repeat(count);
            let log = [
                format!(r#"1.0 [0 lua] "SET" "a" "{value}" "EX" "7""#),
                format!(r#"2.0 [0 lua] "MSET" "bb" "{value}" "ccc" "v""#),
                r#"3.0 [0 lua] "MGET" "a" "bb" "ccc""#.to_owned(),
            ];
            let batch = read(log.join(ending), "--times").batch;
            assert_eq!(batch.sizes, [count as u64 + 1, count as u64 + 2, 4].repeat(2));
            assert_eq!(batch.times_to_live, [7.0, 0.0, 0.0].repeat(2));
        }
    }
}
