//! Measures what `Builder::forecast` adds to the time of a request. Run it with `--release`.
//!
//! Two caches, with a forecast and without, take turns at the same slices of a Zipf workload. The
//! figure is the median ratio of their times, once both are warm.

use std::time::Instant;

use dlfu_traces::{Trace, Workload};

const SLICE: usize = 250_000;

/// Returns the seconds that a get of each key takes, with an insert on a miss.
macro_rules! replayer {
    ($builder:expr) => {{
        #[allow(unused_mut)]
        let mut cache = $builder.build()?;
        Box::new(move |keys: &[u64]| {
            let start = Instant::now();
            for &key in keys {
                if cache.get(&key).is_none() {
                    cache.insert(key, key);
                }
            }
            start.elapsed().as_secs_f64()
        }) as Box<dyn FnMut(&[u64]) -> f64>
    }};
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("  entries  unshared  shared");
    for entries in [1_000_usize, 10_000, 100_000, 1_000_000] {
        let (warm_up, measured) = (10 * entries + SLICE, 80 * SLICE);
        let requests = (warm_up + measured) as u64;
        let keys = Trace::synthetic(Workload::Zipf, entries as u64, requests, 1).read_all()?.keys;
        let unshared = || dlfu::Cache::<u64, u64>::builder(entries);
        let shared = || dlfu::sync::Cache::<u64, u64>::builder(entries);
        let pairs = [
            [replayer!(unshared().forecast()), replayer!(unshared())],
            [replayer!(shared().forecast()), replayer!(shared())],
        ];
        let [unshared, shared] = pairs.map(|[mut with, mut without]| {
            with(&keys[..warm_up]);
            without(&keys[..warm_up]);
            let mut ratios: Vec<f64> =
                keys[warm_up..].chunks(SLICE).map(|slice| with(slice) / without(slice)).collect();
            ratios.sort_by(f64::total_cmp);
            ratios[ratios.len() / 2]
        });
        println!("{entries:>9}  {unshared:>8.2}  {shared:>6.2}");
    }
    Ok(())
}
