//! Counts one case, named in the environment, under Gungraun.
#![allow(missing_docs, unreachable_pub)]

use std::hint::black_box;

use dlfu_bench::case::Case;
use dlfu_bench::suites::{self, Bench};
use gungraun::{
    Callgrind, EntryPoint, LibraryBenchmarkConfig, library_benchmark, library_benchmark_group, main,
};

/// Only what this calls is counted.
#[inline(never)]
fn counted_batch(bench: &mut dyn Bench) {
    bench.run();
    // Callgrind must see this function return, which it would not after a tail call.
    black_box(());
}

/// Runs a turnover, or one batch of a case that has none or is too slow. Returns the operations.
fn pass(case: &Case, bench: &mut dyn Bench, run: fn(&mut dyn Bench)) -> usize {
    let ops = case.batch.unwrap_or(usize::MAX).min(bench.full_batch());
    let least = if case.batch.is_some() { 1 } else { bench.turnover().max(1) };
    let mut done = 0;
    while done < least {
        done += bench.prepare(ops);
        run(bench);
        bench.check();
    }
    done
}

#[library_benchmark]
fn counted() {
    let case = std::env::var(Case::VARIABLE).expect("the harness names a case");
    let case: Case = serde_json::from_str(&case).expect("the case is JSON");
    let mut bench = suites::build(&case, suites::Purpose::Counting).expect("the case can run");
    pass(&case, &mut *bench, |bench| bench.run());
    let ops = pass(&case, &mut *bench, counted_batch);
    let path = std::env::var_os(Case::OUTPUT_VARIABLE).expect("the harness names a file");
    std::fs::write(path, ops.to_string()).expect("the scratch folder is writable");
}

library_benchmark_group!(name = cases; benchmarks = counted);
main!(
    config = LibraryBenchmarkConfig::default()
        .env_clear(false)
        .tool(Callgrind::default().entry_point(EntryPoint::Custom("*counted_batch".into())));
    library_benchmark_groups = cases
);
