//! A cache that is given another decay is sized as one that was built with it.

use dlfu::{Decay, HistoryKind};

use crate::either::{Either, KINDS, build, call};

/// Requests new keys until history is full, and returns its size.
fn full_history(cache: &mut Either, first_key: u64) -> usize {
    for key in first_key..first_key + 2_000 {
        cache.get(key);
        cache.insert(key, key);
    }
    cache.validate();
    call!(cache, |it| it.history_counts().len)
}

#[test]
fn history_gets_the_size_that_a_new_cache_has() {
    let decays = [Decay::self_tuning(), Decay::time_constant(4.0), Decay::time_constant(50.0)];
    for kind in KINDS {
        for history in [HistoryKind::Table, HistoryKind::Queue, HistoryKind::Fifo] {
            let new = |decay| build!(kind, 200, |it| it.decay(decay).history_kind(history));
            let sizes = decays.map(|decay| full_history(&mut new(decay), 0));
            assert!(sizes[0] > 2 * sizes[1], "{sizes:?}");
            // These steps lead from each decay to each other.
            let mut cache = new(decays[0]);
            for (step, index) in (0..).zip([1, 2, 0, 2, 1, 0]) {
                call!(&mut cache, |it| it.set_decay(decays[index])).unwrap();
                let (size, expected) = (full_history(&mut cache, step * 2_000), sizes[index]);
                assert!(
                    size.abs_diff(expected) <= expected / 10,
                    "{size} keys for {expected} in step {step}, {kind:?}, {history:?}"
                );
            }
        }
    }
}
