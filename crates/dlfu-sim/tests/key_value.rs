//! Generated logs of key-value servers, beside a plain model of Redis and the bare list of keys.

mod common;

use std::collections::HashMap;
use std::fmt::Write;
use std::io::Cursor;

use common::command::{column, json, sim};
use dlfu_sim::{Outcome, Policy, Setup};
use dlfu_traces::{Batch, Operation, ReadOptions, Trace};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const ALL_FITS: usize = 1 << 20;

/// Reads a log as the command does. Returns its rows and its remarks.
fn read(log: &str) -> (Batch, String) {
    let mut options = ReadOptions::default();
    (options.operations, options.logged_sizes, options.logged_times) = (true, true, true);
    let mut trace = Trace::from_reader("-", Cursor::new(log.to_owned()), &options).unwrap();
    let (mut all, mut batch) = (Batch::default(), Batch::default());
    while trace.read(&mut batch).unwrap() {
        all.append(&batch);
    }
    (all, trace.remarks().join("; "))
}

fn setup(capacity: usize) -> Setup {
    let mut setup = Setup::new(capacity);
    setup.own_times_to_live = true;
    setup
}

fn replay(batch: &Batch, policy: &str, setup: Setup) -> Outcome {
    let mut simulator = policy.parse::<Policy>().unwrap().simulator(&setup).unwrap();
    simulator.feed(batch);
    simulator.finish()
}

/// Every policy but moka, whose hits vary from run to run.
fn policies() -> impl Iterator<Item = &'static str> {
    Policy::NAMES.iter().copied().filter(|&name| name != "moka")
}

/// A key below `keys`. The low ones are popular.
fn skewed(draws: &mut Pcg64, keys: u64) -> u64 {
    (keys as f64).powf(draws.random()) as u64
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Get,
    Mget,
    Hash,
    Twitter,
    Table,
    SizedTable,
}

/// An application that fills its misses, in front of a server that evicts by LRU.
struct CacheAside {
    form: Form,
    /// How many reads are under way at once.
    clients: usize,
    server_capacity: usize,
    /// In seconds, or 0. Each round of reads takes one.
    time_to_live: u64,
    reads: usize,
}

impl CacheAside {
    /// The log, and the bare list of its reads.
    fn run(&self) -> (String, Batch) {
        let Self { form, time_to_live: life, .. } = *self;
        let mut draws = Pcg64::seed_from_u64(self.clients as u64);
        let (mut log, mut bare) = (String::new(), Batch::default());
        log += match form {
            Form::Table => "key,op\n",
            Form::SizedTable => "key,op,size\n",
            _ => "",
        };
        let value = |key: u64| "v".repeat(1 + key as usize % 7);
        // Keys and their deadlines, the least recent first.
        let mut server: Vec<(u64, u64)> = Vec::new();
        for now in 0..(self.reads / self.clients) as u64 {
            let redis = |words: String| {
                format!("{now}.0 [0 192.0.2.1:1] \"{}\"\n", words.replace(' ', "\" \""))
            };
            server.retain(|&(_, deadline)| life == 0 || deadline > now);
            let keys: Vec<u64> =
                (0..self.clients).map(|_| 1_000 + skewed(&mut draws, 900)).collect();
            let mut missed = Vec::new();
            if form == Form::Mget {
                log += &redis(keys.iter().fold("MGET".into(), |all, key| format!("{all} {key}")));
            }
            for &key in &keys {
                let place = server.iter().position(|entry| entry.0 == key);
                match place.map(|place| server.remove(place)) {
                    Some(entry) => server.push(entry),
                    None => missed.push(key),
                }
                let size = place.map_or(0, |_| value(key).len());
                log += &match form {
                    Form::Get => redis(format!("GET {key}")),
                    Form::Mget => String::new(),
                    Form::Hash => redis(format!("HGETALL {key}")),
                    Form::Twitter => format!("{now},{key},4,{size},1,get,0\n"),
                    Form::Table => format!("{key},get\n"),
                    Form::SizedTable => format!("{key},get,{size}\n"),
                };
                bare.keys.push(key);
                bare.times.push(now as f64);
                bare.times_to_live.push(life as f64);
                bare.sizes.push(value(key).len() as u64 + if form == Form::Get { 4 } else { 0 });
            }
            if form == Form::Mget && !missed.is_empty() {
                log +=
                    &redis(missed.iter().fold("MSET".into(), |all, key| format!("{all} {key} v")));
            }
            for key in missed {
                server.retain(|entry| entry.0 != key);
                server.push((key, now + life));
                server.drain(..server.len().saturating_sub(self.server_capacity));
                let (value, size) = (value(key), value(key).len());
                log += &match form {
                    Form::Get if life == 0 => redis(format!("SET {key} {value}")),
                    Form::Get => redis(format!("SETEX {key} {life} {value}")),
                    Form::Mget => String::new(),
                    Form::Hash => {
                        let expire = (life > 0).then(|| redis(format!("EXPIRE {key} {life}")));
                        redis(format!("HSET {key} f v")) + &expire.unwrap_or_default()
                    }
                    Form::Twitter => format!("{now},{key},4,{size},1,set,0\n"),
                    Form::Table => format!("{key},set\n"),
                    Form::SizedTable => format!("{key},set,{size}\n"),
                };
            }
        }
        (log, bare)
    }
}

#[test]
fn a_cache_aside_log_gives_every_policy_the_hits_of_its_bare_keys() {
    use Form::{Get, Hash, Mget, SizedTable, Table, Twitter};
    let forms = [Get, Mget, Hash, Twitter, Table, SizedTable].map(|form| (form, 0));
    for (form, time_to_live) in forms.into_iter().chain([(Get, 60), (Hash, 60)]) {
        for (clients, server_capacity) in [(1, 40), (8, 100), (20, ALL_FITS)] {
            let load = CacheAside { form, clients, server_capacity, time_to_live, reads: 2_000 };
            let (log, bare) = load.run();
            let logged = read(&log).0;
            let case = format!("{form:?}, {clients} clients, {time_to_live} s");
            assert!(logged.keys == bare.keys, "{case}");
            for (policy, capacity) in policies().flat_map(|name| [(name, 15), (name, 200)]) {
                let [logged, bare] = [&logged, &bare].map(|it| replay(it, policy, setup(capacity)));
                assert_eq!(logged.hits, bare.hits, "{case}, {policy} at {capacity}");
            }
            if matches!(form, Get | Twitter) {
                assert_eq!(logged.sizes, bare.sizes, "{case}");
            }
        }
    }
}

#[test]
fn a_fill_finds_its_read_across_batches() {
    let load = CacheAside {
        form: Form::Get,
        clients: 7,
        server_capacity: 50,
        time_to_live: 0,
        reads: 91_000,
    };
    let (log, bare) = load.run();
    let logged = read(&log).0;
    assert!(logged.operations.is_empty() && logged.keys == bare.keys && logged.sizes == bare.sizes);
}

/// A plain model of a Redis that never evicts, with the log of its commands.
#[derive(Default)]
struct Redis {
    /// The deadline of each database's keys.
    keys: HashMap<(u64, u64), f64>,
    now: f64,
    hits: u64,
    log: String,
}

impl Redis {
    const NEVER: f64 = f64::INFINITY;

    /// Runs a command in which `K` stands for the key, and `L` for the next one.
    fn run(&mut self, database: u64, key: u64, command: &str) -> bool {
        self.now += 0.25;
        let now = self.now;
        self.keys.retain(|_, deadline| *deadline > now);
        let words = command.split(' ').map(|word| match word {
            "K" => format!(" \"k{key}\""),
            "L" => format!(" \"k{}\"", key + 1),
            "SOON" => format!(" \"{}\"", now + 9.0),
            word => format!(" \"{word}\""),
        });
        writeln!(self.log, "{now:.6} [{database} lua]{}", words.collect::<String>()).unwrap();
        let old = self.keys.remove(&(database, key));
        self.hits += u64::from(old.is_some() && (command.contains("GET") || command == "EXISTS K"));
        let soon = now + 9.0;
        let new = match command {
            "GET K" | "EXISTS K" | "GETEX K" | "SETEX K 0 v" => old,
            "SET K v" | "MSET K v" | "GETSET K v" => Some(Self::NEVER),
            "SETEX K 9 v" | "SET K v PX 9000" | "SET K v EXAT SOON" => Some(soon),
            "SET K v NX EX 9" => old.or(Some(soon)),
            "SETNX K v" | "INCR K" | "HSET K f v" | "SET K v KEEPTTL" => old.or(Some(Self::NEVER)),
            "SET K v XX" | "PERSIST K" | "GETEX K PERSIST" => old.map(|_| Self::NEVER),
            "EXPIRE K 9" | "PEXPIRE K 9000" | "EXPIREAT K SOON" | "GETEX K EX 9" => {
                old.map(|_| soon)
            }
            "EXPIRE K 9 NX" => old.map(|old| if old.is_finite() { old } else { soon }),
            "EXPIRE K 9 XX" => old.map(|old| if old.is_finite() { soon } else { old }),
            "EXPIRE K 5 GT" => old.map(|old| old.max(now + 5.0)),
            "EXPIRE K 5 LT" => old.map(|old| old.min(now + 5.0)),
            "DEL K" | "GETDEL K" | "EXPIRE K -1" => None,
            "RENAME K L" => {
                self.keys.extend(old.map(|old| ((database, key + 1), old)));
                None
            }
            "FLUSHDB" | "FLUSHALL" => {
                self.keys.retain(|key, _| key.0 != database && command == "FLUSHDB");
                None
            }
            _ => panic!("{command}"),
        };
        self.keys.extend(new.map(|new| ((database, key), new)));
        old.is_some()
    }

    fn get_or_set(&mut self, key: u64) {
        if !self.run(0, key, "GET K") {
            self.run(0, key, "SET K v");
        }
    }

    /// Checks that a cache in which all fits has the model's hits. Returns the remarks.
    #[track_caller]
    fn check(&self) -> String {
        let (batch, remarks) = read(&self.log);
        for policy in ["lru", "dlfu", "sieve"] {
            assert_eq!(
                replay(&batch, policy, setup(ALL_FITS)).hits,
                self.hits,
                "{policy}: {remarks}"
            );
        }
        remarks
    }
}

#[test]
fn any_commands_give_the_hits_of_the_model_and_no_policy_beats_belady() {
    let commands = "GETEX K,SETEX K 0 v,SET K v,MSET K v,GETSET K v,SETEX K 9 v,SET K v PX 9000,\
        SET K v EXAT SOON,SET K v NX EX 9,SETNX K v,INCR K,HSET K f v,SET K v KEEPTTL,SET K v XX,\
        PERSIST K,GETEX K PERSIST,EXPIRE K 9,PEXPIRE K 9000,EXPIREAT K SOON,GETEX K EX 9,\
        EXPIRE K 9 NX,EXPIRE K 9 XX,EXPIRE K 5 GT,EXPIRE K 5 LT,DEL K,GETDEL K,EXPIRE K -1,RENAME K L";
    let commands: Vec<&str> = commands.split(',').collect();
    for seed in 0..20 {
        let (mut draws, mut redis) = (Pcg64::seed_from_u64(seed), Redis::default());
        redis.run(0, 0, "FLUSHALL");
        for _ in 0..1_500 {
            let command = match draws.random_range(0..400) {
                0 => "FLUSHALL",
                1..4 => "FLUSHDB",
                4..200 => "GET K",
                _ => commands[draws.random_range(0..commands.len())],
            };
            redis.run(draws.random_range(0..2), draws.random_range(0..3 + seed), command);
        }
        redis.check();
        let mut batch = read(&redis.log).0;
        batch.operations.iter_mut().step_by(9).for_each(|it| *it = Operation::Uncacheable);
        let best = replay(&batch, "opt", setup(4)).hits;
        for policy in policies().filter(|&name| name != "tinylfu") {
            assert!(replay(&batch, policy, setup(4)).hits <= best, "{policy}, seed {seed}");
        }
    }
}

#[test]
fn a_session_that_is_written_after_each_read_lives_on() {
    for renewal in ["SETEX K 9 v", "EXPIRE K 9"] {
        let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
        for _ in 0..3_000 {
            let key = skewed(&mut draws, 40);
            let is_hit = redis.run(0, key, "GET K");
            redis.run(0, key, if is_hit { renewal } else { "SETEX K 9 v" });
        }
        redis.check();
    }
}

#[test]
fn keys_that_are_never_written_miss_on_a_new_server_and_hit_on_a_warm_one() {
    let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
    for _ in 0..2_000 {
        redis.get_or_set(skewed(&mut draws, 500));
        redis.run(0, 500 + skewed(&mut draws, 500), "GET K");
    }
    assert!(redis.check().contains("--unwritten-keys held"));

    redis.log.clear();
    let keys: Vec<u64> = (0..2_000).map(|_| skewed(&mut draws, 500)).collect();
    keys.iter().for_each(|&key| redis.get_or_set(key));
    let reads: String = redis.log.split_inclusive('\n').filter(|it| it.contains("GET")).collect();
    for log in [&redis.log, &reads] {
        let (batch, remarks) = read(log);
        let [logged, bare] = [batch, keys.clone().into()].map(|it| replay(&it, "lru", setup(99)));
        assert!(
            logged.hits == bare.hits && remarks.contains("--unwritten-keys absent"),
            "{remarks}"
        );
    }
}

#[test]
fn a_new_server_is_recognised_however_many_keys_exist_or_do_not() {
    for (keys, absent_keys) in [(500, 10), (1_000_000, 1_000_000), (1_000_000, 20)] {
        let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
        for _ in 0..1_500 {
            redis.get_or_set(skewed(&mut draws, keys));
            redis.run(0, keys + draws.random_range(0..absent_keys), "GET K");
        }
        redis.check();
    }
}

#[test]
fn a_warm_server_is_recognised_though_its_keys_are_deleted_or_expire() {
    for (fill, deletes) in [("SET K v", 0.1), ("SETEX K 9 v", 0.0)] {
        let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
        for step in 0..4_000 {
            if step == 2_000 {
                (redis.log, redis.hits) = (String::new(), 0);
            }
            let key = skewed(&mut draws, 100);
            if draws.random_bool(deletes) {
                redis.run(0, key, "DEL K");
            } else if !redis.run(0, key, "GET K") {
                redis.run(0, key, fill);
            }
        }
        // The simulated cache starts empty, which costs at most one hit for each key.
        let (batch, remarks) = read(&redis.log);
        let hits = replay(&batch, "lru", setup(ALL_FITS)).hits;
        assert!((redis.hits - 100..=redis.hits).contains(&hits), "{fill}: {hits}, {remarks}");
        assert!(deletes == 0.0 || remarks.contains("already held"), "{remarks}");
    }
}

#[test]
fn a_flag_settles_whether_unwritten_keys_exist() {
    let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
    for _ in 0..2_000 {
        let command = if draws.random_bool(0.1) { "SET K v" } else { "GET K" };
        redis.run(0, skewed(&mut draws, 500), command);
    }
    let [absent, held] = ["absent", "held"].map(|state| {
        let args = ["-", "--policy", "lru", "--capacity", "500", "--unwritten-keys", state];
        assert!(!sim(&args, &redis.log).2.contains("--unwritten-keys"));
        column(&json(&args, &redis.log), "hits")[0]
    });
    assert!(absent == redis.hits as f64 && held > absent);
}

#[test]
fn exists_is_a_request_where_its_misses_are_filled() {
    let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
    for _ in 0..500 {
        let key = skewed(&mut draws, 40);
        let is_there = redis.run(0, key, "EXISTS K");
        redis.run(0, key, if is_there { "GET K" } else { "SETEX K 9 v" });
    }
    redis.check();

    redis = Redis::default();
    for key in (0..500).map(|_| skewed(&mut draws, 40)) {
        redis.get_or_set(key);
        redis.run(0, 99, "EXISTS K");
    }
    assert!(redis.check().contains("skipped 500 rows of \"EXISTS\""));
}

#[test]
fn a_key_that_is_read_again_under_a_lock_misses_twice() {
    let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
    for _ in 0..1_000 {
        let key = skewed(&mut draws, 300);
        if !redis.run(0, key, "GET K") {
            redis.run(1, key, "SET K v NX EX 9");
            redis.run(0, key, "GET K");
            redis.run(0, key, "SETEX K 9 v");
            redis.run(1, key, "DEL K");
        }
    }
    redis.check();
}

#[test]
fn a_log_without_values_has_no_sizes() {
    let mut redis = Redis::default();
    (0..99).for_each(|key| _ = redis.run(0, key % 9, "GET K"));
    assert!(read(&redis.log).0.sizes.is_empty());
}

#[test]
fn ttl_can_replace_the_times_to_live_of_a_log() {
    let load = CacheAside {
        form: Form::Get,
        clients: 1,
        server_capacity: 900,
        time_to_live: 9,
        reads: 999,
    };
    let hits = |load: &CacheAside, flags: &[&str]| {
        let args = [&["-", "--policy", "lru", "--capacity", "900"], flags].concat();
        column(&json(&args, &load.run().0), "hits")
    };
    let expected = [5, 60].map(|time_to_live| hits(&CacheAside { time_to_live, ..load }, &[])[0]);
    assert_eq!(hits(&load, &["--ttl", "5s,1m", "--replace-ttls"]), expected);
}

#[test]
fn a_flush_reaches_every_sample_of_the_keys() {
    let (mut draws, mut redis) = (Pcg64::seed_from_u64(1), Redis::default());
    for _ in 0..20 {
        (0..600).for_each(|_| redis.get_or_set(draws.random_range(0..400)));
        redis.run(0, 0, "FLUSHDB");
    }
    let mut setup = setup(ALL_FITS);
    setup.sample = 0.25;
    let outcome = replay(&read(&redis.log).0, "lru", setup);
    assert!((outcome.hit_ratio() - redis.hits as f64 / 12_000.0).abs() <= 1.5 * outcome.error);
    assert!(outcome.error < 0.15);
}

#[test]
fn with_sizes_for_costs_dlfu_hits_more_bytes() {
    let mut draws = Pcg64::seed_from_u64(1);
    let mut batch = Batch::from((0..30_000).map(|_| skewed(&mut draws, 5_000)).collect::<Vec<_>>());
    batch.sizes = batch.keys.iter().map(|&key| 1 << (dlfu_sim::lot(key) % 8)).collect();
    let run = |policy, capacity, by_size| {
        let mut setup = Setup::new(capacity);
        setup.by_size = by_size;
        replay(&batch, policy, setup)
    };
    let [plain, sized] = ["dlfu", "dlfu:cost=size"].map(|policy| run(policy, 8_000, true));
    assert!(sized.byte_hit_ratio > plain.byte_hit_ratio && sized.hits < plain.hits);
    let [plain, sized] = ["dlfu", "dlfu:cost=size"].map(|policy| run(policy, 250, false));
    assert!(sized.byte_hit_ratio > plain.byte_hit_ratio && sized.hits < plain.hits);
}

#[test]
fn the_sample_logs_give_their_independent_counts() {
    for (file, flags, counts) in [
        ("redis-expire.log", "lru --capacity 5 --ttl 1000h", [18.0, 8.0]),
        ("redis-write-keeps-ttl.log", "lru --capacity 5 --ttl 1000h", [18.0, 7.0]),
        ("twitter-write-keeps-ttl.txt", "lru --capacity 5 --ttl 1000h", [18.0, 8.0]),
        ("redis-flush.log", "lru --capacity 5", [24.0, 11.0]),
        ("redis-flush.log", "opt --capacity 5", [24.0, 11.0]),
        ("redis-large-value.log.gz", "lru --capacity 5", [24.0, 20.0]),
        ("redis-own-ttl.log", "lru --capacity 5", [24.0, 9.0]),
        ("redis-miss-then-set.log", "sieve --capacity 3", [30.0, 8.0]),
    ] {
        let path = format!("{}/../dlfu-traces/tests/logs/{file}", env!("CARGO_MANIFEST_DIR"));
        let args: Vec<&str> = [&path, "--policy"].into_iter().chain(flags.split(' ')).collect();
        let lines = json(&args, "");
        assert_eq!(["requests", "hits"].map(|field| column(&lines, field)[0]), counts, "{file}");
    }
}
