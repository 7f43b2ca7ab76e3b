//! Expiry and decay in real time, by the system's clock and by clocks of the program's own.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread::sleep;
use std::time::Duration;

use dlfu::{Cache, Clock, Decay, InsertOptions, ManualClock, sync};

const MOMENT: Duration = Duration::from_millis(5);
const HOUR: Duration = Duration::from_secs(3_600);

struct Hours(Arc<AtomicU64>);

impl Clock for Hours {
    fn now(&self) -> Duration {
        Duration::from_secs(3_600 * self.0.load(SeqCst))
    }
}

/// The same checks for either cache, whose calls differ in `&mut` and in what they return.
macro_rules! checks {
    ($name:ident, $cache:ty) => {
        #[allow(unused_mut)]
        fn $name() {
            let mut plain = <$cache>::new(10);
            plain.insert_with_ttl(1, 1, MOMENT);
            plain.insert_with(2, 2, InsertOptions::new().time_to_live(MOMENT));
            plain.insert_with_ttl(3, 3, HOUR);
            assert_eq!(plain.get_or_insert_timed(4, || 4).to_owned(), 4);
            assert!(plain.try_get_or_insert_timed(5, || Err("down")).is_err());
            let builder = || <$cache>::builder(10);
            let mut living = builder().time_to_live(MOMENT).build().unwrap();
            let mut idling = builder().time_to_idle(MOMENT).build().unwrap();
            let mut decaying = builder().decay(Decay::half_life(MOMENT)).build().unwrap();
            living.insert(1, 1);
            idling.insert(1, 1);
            decaying.insert(1, 1);
            // A slow machine only lengthens the wait, which none of these checks minds.
            sleep(10 * MOMENT);
            plain.purge_expired();
            assert_eq!((plain.len(), plain.stats().expirations), (2, 2));
            assert!(living.get(&1).is_none() && idling.get(&1).is_none());
            assert!(decaying.count(&1).unwrap() < 0.5);
            plain.set_decay(Decay::half_life(HOUR)).unwrap();

            let hours = Arc::new(AtomicU64::new(0));
            let mut own =
                builder().clock(Hours(hours.clone())).time_to_idle(2 * HOUR).build().unwrap();
            own.insert(1, 1);
            for (hour, is_there) in [(1, true), (2, true), (5, false)] {
                hours.store(hour, SeqCst);
                assert_eq!(own.get(&1).is_some(), is_there);
            }

            let clock = ManualClock::new();
            let mut manual =
                builder().clock(clock.clone()).decay(Decay::half_life(HOUR)).build().unwrap();
            manual.insert(1, 1);
            clock.advance(HOUR);
            clock.set(clock.now() + HOUR);
            assert!((manual.count(&1).unwrap() - 0.25).abs() < 0.01);
        }
    };
}

checks!(one_thread, Cache<u32, u32>);
checks!(threads, sync::Cache<u32, u32>);

pub fn run() {
    one_thread();
    threads();
}
