//! What the iterators say of themselves is what they go on to yield.

use std::fmt::Debug;
use std::time::Duration;

use dlfu::ManualClock;

use crate::either::{Either, KINDS, build, call};

/// Runs `check` on caches of 12 entries, of which none, some or all have expired but not yet left.
/// It is also given the number of live ones.
fn for_caches(check: fn(Either, usize)) {
    for kind in KINDS {
        for (dated, elapsed, live) in [(0, 0, 12), (5, 0, 12), (5, 1, 7), (12, 1, 0)] {
            let clock = ManualClock::new();
            let mut cache = build!(kind, 20, |builder| builder.clock(clock.clone()));
            // The removals leave vacant slots among the others.
            (0..16).for_each(|key| _ = cache.insert(key, key));
            (0..4).for_each(|n| _ = call!(&mut cache, |it| it.remove(&(4 * n))));
            for key in (0..16).filter(|key| key % 4 > 0).take(dated) {
                call!(&mut cache, |it| it.insert_with_ttl(key, key, Duration::from_secs(1)));
            }
            clock.advance(Duration::from_secs(elapsed));
            check(cache, live);
        }
    }
}

/// Checks the hint before each of `len` items and after the last.
fn check_hints(mut iter: impl Iterator, len: usize, is_exact: bool) {
    for left in (0..=len).rev() {
        let (least, most) = iter.size_hint();
        assert!(least <= left && most.is_none_or(|most| left <= most), "{least}, {left}, {most:?}");
        assert!(!is_exact || (least, most) == (left, Some(left)), "{least}, {left}, {most:?}");
        assert_eq!(iter.next().is_some(), left > 0);
    }
    assert!(iter.next().is_none());
}

/// Checks before each item that a clone yields the rest, and that `Debug` lists it if it should.
fn check_clones<I>(mut iter: I, lists_items: bool)
where
    I: Iterator<Item: Debug + PartialEq> + Clone + Debug,
{
    let all: Vec<_> = iter.clone().collect();
    for taken in 0..=all.len() {
        assert_eq!(iter.clone().collect::<Vec<_>>(), all[taken..]);
        let listed =
            if lists_items { format!("{:?}", &all[taken..]) } else { "Iter { .. }".into() };
        assert_eq!(format!("{iter:?}"), listed);
        assert_eq!(iter.next().as_ref(), all.get(taken));
    }
}

#[test]
fn size_hints_hold_at_every_step() {
    for_caches(|cache, live| match cache {
        Either::Unshared(mut cache) => {
            check_hints(cache.iter(), live, live == 12);
            check_hints(cache.iter_mut(), live, live == 12);
            check_hints(cache.iter_ranked(), live, true);
            check_hints(cache.iter_ranked().rev(), live, true);
            check_hints(cache.drain(), live, true);
        }
        Either::Shared(cache) => check_hints(cache.iter(), live, false),
    });
}

#[test]
fn clones_and_debug_show_what_is_left() {
    for_caches(|cache, _| match cache {
        Either::Unshared(mut cache) => {
            check_clones(cache.iter(), true);
            check_clones(cache.iter_ranked(), true);
            assert_eq!(format!("{:?}", cache.iter_mut()), "IterMut { remaining: 12, .. }");
            check_clones(cache.drain(), true);
        }
        Either::Shared(cache) => check_clones(cache.iter(), false),
    });
}
