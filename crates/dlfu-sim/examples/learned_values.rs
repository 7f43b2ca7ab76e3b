//! Charts what a cache learns from a trace: `learned_values TRACE CAPACITY > densities.svg`.
//!
//! The hit densities are read from a snapshot, in the format that `docs/snapshots.md` describes.

use std::error::Error;

use dlfu::Cache;
use dlfu_sim::Setup;
use dlfu_sim::chart::{Chart, Look, Series};
use dlfu_traces::{ReadOptions, Trace};

/// The offset of the hit densities, which follow the header, three fields of 8 bytes and two of 4.
const DENSITIES_AT: usize = 28 + 3 * 8 + 2 * 4;
const COUNT_AT: usize = 28 + 2 * 8;
const BUCKETS: usize = 28;
/// The classes to draw: new keys, and the lower levels of count after a short gap.
const DRAWN: [(usize, &str); 5] = [
    (0, "not yet reused"),
    (2, "count under 1.3"),
    (5, "1.3 to 2.7"),
    (8, "2.7 to 5.2"),
    (11, "5.2 to 9"),
];

/// The age at which a bucket starts, in turnovers.
fn start_of(bucket: usize) -> f64 {
    (((2 + bucket % 2) << (bucket / 2)) - 2) as f64 / 512.0
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [path, capacity] = &args[..] else {
        return Err("usage: learned_values TRACE CAPACITY".into());
    };
    let capacity = capacity.parse()?;
    let mut cache = Cache::builder(capacity).hasher(Setup::new(capacity).hasher()).build()?;
    for key in Trace::open(path, &ReadOptions::default())?.read_all()?.keys {
        cache.get_or_insert_with(key, || ());
    }
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("snapshot");
    cache.save_to(&file)?;
    let snapshot = std::fs::read(file)?;
    if snapshot[COUNT_AT..][..8] == [0; 8] {
        return Err("the cache has learned nothing from this trace".into());
    }

    let (densities, _) = snapshot[DENSITIES_AT..].as_chunks();
    let series = DRAWN.into_iter().enumerate().map(|(index, (class, name))| {
        // From a fiftieth of a turnover to 16.
        let points = (5..24).map(|bucket| {
            let density = f64::from(f32::from_le_bytes(densities[class * BUCKETS + bucket]));
            ((start_of(bucket) + start_of(bucket + 1)) / 2.0, (density / 128.0).exp2())
        });
        Series { name: name.to_owned(), look: Look::other(index), points: points.collect() }
    });
    let chart = Chart {
        title: format!("Learned hit density in a cache of {capacity}"),
        x_label: "age, turnovers".to_owned(),
        y_label: "hits per turnover held".to_owned(),
        log_y: true,
        series: series.collect(),
    };
    print!("{}", chart.to_svg()?);
    Ok(())
}
