//! The forms of release b869080 that no longer build, each after its upgrade step.

use std::time::{Duration, SystemTime};

use dlfu::{Cache, Clock, sync};

struct Stopped;

impl Clock for Stopped {
    fn now(&self) -> Duration {
        Duration::ZERO
    }

    // With `default-features = false`, this method needs `features = ["std"]`.
    fn wall_time(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH
    }
}

fn main() {
    let (mut cache, shared) = (Cache::new(4), sync::Cache::new(4));
    let string = String::from("key");
    cache.insert(string.clone(), 1);
    shared.insert(string.clone(), 1);

    // These were `get::<str>(&string)`.
    assert_eq!(cache.get(string.as_str()), Some(&1));
    assert_eq!(shared.get(string.as_str()), Some(1));

    // These were `get(&x.into())`.
    let (mut cache, shared, x) = (Cache::new(4), sync::Cache::new(4), 7_u32);
    cache.insert(7_u64, 1);
    shared.insert(7_u64, 1);
    assert_eq!(cache.get(&u64::from(x)), Some(&1));
    assert_eq!(shared.get(&u64::from(x)), Some(1));

    // This was `get(&text.parse().unwrap())`.
    assert_eq!(cache.get(&"7".parse::<u64>().unwrap()), Some(&1));

    // This was `borrowed.clone()`, which copied the reference while the cache was not `Clone`.
    let borrowed = &shared;
    let copy: &sync::Cache<u64, i32> = borrowed;
    assert_eq!(copy.len(), 1);

    assert_eq!(Stopped.wall_time(), SystemTime::UNIX_EPOCH);
}
