//! Runs 16 threads of mixed calls on one cache, and prints the process's memory as it goes (on
//! Linux). The argument is the number of calls, by default 10⁹.
//!
//! ```text
//! cargo run --release -p dlfu --example soak
//! ```

use std::time::Duration;
use std::{env, fs, thread};

const THREADS: u64 = 16;
const ROUNDS: u64 = 10;

fn work(cache: &dlfu::sync::Cache<u64, u64>, mut state: u64, calls: u64) {
    for _ in 0..calls {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        // Small keys are far more frequent than large ones.
        let key = (state >> 42) >> (state >> 30 & 15);
        let found = match state >> 20 & 63 {
            0..40 => cache.get(&key),
            40..52 => Some(cache.get_or_insert_with(key, || !key)),
            52..60 => cache.insert(key, !key),
            60 => cache.insert_with_ttl(key, !key, Duration::from_millis(50)),
            _ => cache.remove(&key),
        };
        assert!(found.is_none_or(|value| value == !key));
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let calls: u64 = env::args().nth(1).map_or(Ok(1_000_000_000), |calls| calls.parse())?;
    let cache = &dlfu::sync::Cache::new(50_000);
    for round in 0..ROUNDS {
        thread::scope(|scope| {
            for thread in 0..THREADS {
                scope
                    .spawn(move || work(cache, round * THREADS + thread, calls / ROUNDS / THREADS));
            }
        });
        cache.validate();
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let memory =
            status.lines().find(|line| line.starts_with("VmRSS")).unwrap_or("memory unknown");
        println!("{} calls, {} entries, {memory}", calls / ROUNDS * (round + 1), cache.len());
    }
    Ok(())
}
