//! A read-through cache before a slow function, with a warm restart. Run it twice:
//!
//! ```text
//! cargo run -p dlfu --features serde --example read_through
//! ```

use std::io::ErrorKind;
use std::thread;
use std::time::{Duration, Instant};

use dlfu::{SnapshotError, sync};

fn slow_profile(user: u64) -> String {
    thread::sleep(Duration::from_millis(20));
    format!("the profile of user {user}")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let profiles = sync::Cache::builder(1 << 20)
        .weigher(|_user: &u64, profile: &String| profile.len() as u64)
        .time_to_live(Duration::from_secs(600))
        .build()?;

    let snapshot = std::env::temp_dir().join("profiles.dlfu");
    match profiles.load_from(&snapshot) {
        Ok(entries) => println!("warm start with {entries} entries"),
        Err(SnapshotError::Io(error)) if error.kind() == ErrorKind::NotFound => {
            println!("cold start")
        }
        Err(error) => println!("cold start, since {error}"),
    }

    let start = Instant::now();
    thread::scope(|scope| {
        for _ in 0..4 {
            // All four threads want the same users, and each user is loaded once.
            scope.spawn(|| {
                for user in (0..500).map(|request| request * request % 97) {
                    profiles.get_or_insert_with(user, || slow_profile(user));
                }
            });
        }
    });
    let stats = profiles.stats();
    println!("{} requests and {} loads in {:.0?}", stats.gets, stats.inserts, start.elapsed());
    Ok(profiles.save_to(&snapshot)?)
}
