//! The queue of entries that leave, and its back-pressure.

use std::sync::Arc;
use std::thread;

use dlfu::Cause;
use dlfu::sync::{Cache, Departures};

use crate::common::{at_once, begin, is_pending};

#[test]
fn writers_wait_while_the_queue_is_at_its_limit() {
    let (send, mut departures) = Departures::channel(2);
    let cache = dlfu::Cache::builder(1).on_evict(send).build();
    let (mut cache, back_pressure) = (cache.unwrap(), departures.back_pressure());
    drop(begin(departures.recv()));
    for key in 0..3 {
        at_once(back_pressure.wait());
        cache.insert(key, ());
    }
    let [_set_aside, mut writer] = [(); 2].map(|()| begin(back_pressure.wait()));
    cache.insert(3, ());
    assert_eq!(at_once(departures.recv()), Some((0, (), Cause::Evicted)));
    assert!(is_pending(writer.as_mut()) && departures.try_recv().is_some());
    // The writer has had its turn, though the queue has filled again.
    cache.insert(4, ());
    at_once(writer);
    drop(cache);
    let keys = [(); 3].map(|()| at_once(departures.recv()).map(|entry| entry.0));
    assert_eq!(keys, [Some(2), Some(3), None]);
}

#[test]
fn without_a_receiver_nothing_is_kept_and_nobody_waits() {
    let (send, departures) = Departures::channel(1);
    let (cache, value) = (Cache::builder(1).on_evict(send).build().unwrap(), Arc::new(()));
    let back_pressure = departures.back_pressure();
    (0..5).for_each(|key| _ = cache.insert(key, Arc::clone(&value)));
    let writer = begin(back_pressure.wait());
    drop(departures);
    cache.insert(5, Arc::clone(&value));
    at_once(writer);
    assert_eq!(Arc::strong_count(&value), 2);
}

#[test]
fn a_thread_receives_every_entry_of_threads_that_wait_for_it() {
    let (send, mut departures) = Departures::channel(4);
    let cache = Cache::builder(10).on_evict(send).build().unwrap();
    for first in [0, 1_000, 2_000] {
        let (cache, back_pressure) = (cache.clone(), departures.back_pressure());
        thread::spawn(move || {
            for key in first..first + 1_000 {
                back_pressure.blocking_wait();
                cache.insert(key, ());
            }
            cache.clear();
        });
    }
    drop(cache);
    let mut keys: Vec<_> = std::iter::from_fn(|| Some(departures.blocking_recv()?.0)).collect();
    keys.sort_unstable();
    assert!(keys.into_iter().eq(0..3_000));
}
