//! Counts one case, named in the environment, under iai-callgrind.
#![allow(missing_docs, unreachable_pub)]

use dlfu_bench::case::Case;
use dlfu_bench::suites::{self, Bench};
use iai_callgrind::{LibraryBenchmarkConfig, library_benchmark, library_benchmark_group, main};

fn warmed() -> Box<dyn Bench> {
    let case = std::env::var(Case::VARIABLE).expect("the harness names a case");
    let case: Case = serde_json::from_str(&case).expect("the case is JSON");
    let mut bench = suites::build(&case, suites::Purpose::Counting).expect("the case can run");
    let ops = case.batch.unwrap_or(usize::MAX).min(bench.full_batch());
    bench.prepare(ops);
    bench.run();
    bench.check();
    let ops = bench.prepare(ops);
    let path = std::env::var_os(Case::OUTPUT_VARIABLE).expect("the harness names a file");
    std::fs::write(path, ops.to_string()).expect("the scratch folder is writable");
    bench
}

fn checked(mut bench: Box<dyn Bench>) {
    bench.check();
}

// The structure is returned, or its drop would be counted.
#[library_benchmark]
#[bench::case(setup = warmed, teardown = checked)]
fn counted(mut bench: Box<dyn Bench>) -> Box<dyn Bench> {
    bench.run();
    bench
}

library_benchmark_group!(name = cases; benchmarks = counted);
main!(config = LibraryBenchmarkConfig::default().env_clear(false); library_benchmark_groups = cases);
