//! Counts one case, named in the environment, under Gungraun.
#![allow(missing_docs, unreachable_pub)]

use gungraun::{
    Callgrind, EntryPoint, LibraryBenchmarkConfig, library_benchmark, library_benchmark_group, main,
};

#[library_benchmark]
fn counted() {
    dlfu_bench::run_counted().expect("the harness names a case that can run");
}

library_benchmark_group!(name = cases; benchmarks = counted);
main!(
    config = LibraryBenchmarkConfig::default()
        .env_clear(false)
        .tool(Callgrind::default().entry_point(EntryPoint::Custom("*counted_batch".into())));
    library_benchmark_groups = cases
);
