//! Every call that stores a value does what `insert` does, and `insert` does what a plain list would.

use std::sync::{Arc, Mutex};

use dlfu::{Cause, Decay, Entry, InsertOptions, Stats};

use crate::common::{at_once, without_loads};
use crate::either::{Either, KINDS, Kind, Shared, Unshared, build};

const CAPACITY: u64 = 48;
/// The key that is written. The others count up from 0.
const KEY: u64 = 101;
const OLD_VALUE: u64 = 1_006;
const LRU: Decay = Decay::time_constant(0.0);

/// The thousands only tell the values apart.
fn weight(value: u64) -> u64 {
    value % 1_000
}

/// What the cache holds before the write. The other entries all weigh the same, so the number of
/// evictions does not depend on the choice of victims.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fill {
    Empty,
    ByWeight,
    ByEntries,
    /// The cache is full, and has no weigher.
    Unweighed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Pins {
    None,
    OddKeys,
    AllOthers,
    All,
}

impl Pins {
    fn hold(self, key: u64) -> bool {
        match self {
            Self::None => false,
            Self::OddKeys => key % 2 == 1,
            Self::AllOthers => key != KEY,
            Self::All => true,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Case {
    kind: Kind,
    decay: Decay,
    fill: Fill,
    pins: Pins,
    is_cached: bool,
    value: u64,
}

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for kind in KINDS {
        for decay in [LRU, Decay::time_constant(4.0), Decay::self_tuning()] {
            for fill in [Fill::Empty, Fill::ByWeight, Fill::ByEntries, Fill::Unweighed] {
                for pins in [Pins::None, Pins::OddKeys, Pins::AllOthers, Pins::All] {
                    let weights = [6, 0, 2, 7, 20, CAPACITY, CAPACITY + 1];
                    for weight in &weights[..if fill == Fill::Unweighed { 1 } else { 7 }] {
                        let value = 2_000 + weight;
                        let case = |is_cached| Case { kind, decay, fill, pins, is_cached, value };
                        cases.extend([false, true].map(case));
                    }
                }
            }
        }
    }
    cases
}

type Report = (u64, u64, Cause);

/// All that a user can see of a write.
#[derive(Clone, Debug, Default, PartialEq)]
struct Seen {
    entries: Vec<(u64, u64)>,
    heard: Vec<Report>,
    handed_over: Vec<Report>,
    stats: Stats,
}

impl Case {
    /// The entries before the write, from the least recently used.
    fn first_entries(self) -> Vec<(u64, u64)> {
        let own = u64::from(self.is_cached);
        let (others, value) = match self.fill {
            Fill::Empty => (0, 0),
            Fill::ByWeight => ((CAPACITY - own * weight(OLD_VALUE)) / 3, 3),
            Fill::ByEntries | Fill::Unweighed => (CAPACITY - own, 0),
        };
        let own = self.is_cached.then_some((KEY, OLD_VALUE));
        own.into_iter().chain((0..others).map(|key| (key, value))).collect()
    }

    fn run(self, write: &mut dyn FnMut(&mut Either)) -> Seen {
        let seen = Arc::new(Mutex::new(Seen::default()));
        let (heard, handed) = (Arc::clone(&seen), Arc::clone(&seen));
        let mut cache = build!(self.kind, CAPACITY as usize, |builder| {
            let mut builder = builder
                .decay(self.decay)
                .listener(move |key, value, cause| {
                    heard.lock().unwrap().heard.push((*key, *value, cause))
                })
                .on_evict(move |key, value, cause| {
                    handed.lock().unwrap().handed_over.push((key, value, cause))
                });
            if self.fill != Fill::Unweighed {
                builder = builder.weigher(|_, value| weight(*value));
            }
            if self.pins != Pins::None {
                builder = builder.pin_if(move |key, _| self.pins.hold(*key));
            }
            builder
        });
        self.first_entries().into_iter().for_each(|(key, value)| _ = cache.insert(key, value));
        write(&mut cache);
        // A value that was too heavy and had to be lent out is handed over in the next call.
        cache.get(u64::MAX);
        cache.validate();
        let seen = seen.lock().unwrap().clone();
        Seen { entries: cache.entries(), stats: without_loads(cache.stats()), ..seen }
    }

    /// What an insert does to a list in the order of use. The statistics are left out.
    fn in_a_list(self) -> Seen {
        let (mut entries, mut heard) = (self.first_entries(), Vec::new());
        if self.is_cached {
            entries.remove(0);
            heard.push((KEY, OLD_VALUE, Cause::Replaced));
        }
        if weight(self.value) > CAPACITY {
            heard.push((KEY, self.value, Cause::TooHeavy));
        } else {
            entries.push((KEY, self.value));
        }
        let weigh = |value| if self.fill == Fill::Unweighed { 1 } else { weight(value) };
        while entries.len() as u64 > CAPACITY
            || entries.iter().map(|entry| weigh(entry.1)).sum::<u64>() > CAPACITY
        {
            let may_leave = |&(key, _): &(u64, u64)| key != KEY && !self.pins.hold(key);
            let Some(victim) = entries.iter().position(may_leave) else { break };
            let (key, value) = entries.remove(victim);
            heard.push((key, value, Cause::Evicted));
        }
        entries.sort_unstable();
        let handed_over = heard.iter().copied().filter(|it| it.2 != Cause::Replaced).collect();
        Seen { entries, heard, handed_over, stats: Stats::default() }
    }

    /// Forgets which of the other entries left, but not how many did, or whether they were pinned.
    fn without_names(self, mut seen: Seen) -> Seen {
        let reports = seen.heard.iter_mut().chain(&mut seen.handed_over).map(|it| &mut it.0);
        for key in reports.chain(seen.entries.iter_mut().map(|it| &mut it.0)) {
            *key = if *key == KEY { KEY } else { self.pins.hold(*key).into() };
        }
        seen.entries.sort_unstable();
        seen
    }
}

#[test]
fn an_insert_does_what_a_list_would() {
    for case in cases() {
        let seen = case.run(&mut |cache| {
            assert_eq!(cache.insert(KEY, case.value), case.is_cached.then_some(OLD_VALUE));
        });
        let mut expected = case.in_a_list();
        expected.stats.gets = 1;
        expected.stats.inserts = case.first_entries().len() as u64 + 1;
        for &(_, value, _) in expected.heard.iter().filter(|it| it.2 == Cause::Evicted) {
            expected.stats.evictions += 1;
            expected.stats.evicted_weight +=
                if case.fill == Fill::Unweighed { 1 } else { weight(value) };
        }
        if case.decay == LRU && case.kind != Kind::Shards(4) {
            assert_eq!(seen, expected, "{case:?}");
        }
        assert_eq!(case.without_names(seen), case.without_names(expected), "{case:?}");
    }
}

/// How a call relates to `insert`.
#[derive(Clone, Copy, PartialEq)]
enum Like {
    Insert,
    /// It is a get and then an insert.
    GetAndInsert,
    /// It is a get and then, on a miss, an insert.
    Load,
    /// It is a get and then, on a hit, an insert that replaces no value and is not counted.
    Change,
}

type Way<C> = (&'static str, Like, fn(&mut C, u64));

const UNSHARED_WAYS: &[Way<Unshared>] = &[
    ("insert_with", Like::Insert, |cache, value| {
        _ = cache.insert_with(KEY, value, InsertOptions::new())
    }),
    ("keep_deadline", Like::Insert, |cache, value| {
        _ = cache.insert_with(KEY, value, InsertOptions::new().keep_deadline())
    }),
    ("extend", Like::Insert, |cache, value| cache.extend([(KEY, value)])),
    ("entry", Like::GetAndInsert, |cache, value| match cache.entry(KEY) {
        Entry::Occupied(mut entry) => {
            assert_eq!((entry.insert(value), *entry.get()), (OLD_VALUE, value))
        }
        Entry::Vacant(entry) => assert_eq!(*entry.insert(value), value),
    }),
    ("or_insert", Like::Load, |cache, value| assert_eq!(*cache.entry(KEY).or_insert(value), value)),
    ("get_or_insert_with", Like::Load, |cache, value| {
        assert_eq!(*cache.get_or_insert_with(KEY, || value), value)
    }),
    ("modify", Like::Change, |cache, value| cache.modify(&KEY, |old| *old = value).unwrap()),
    ("and_modify", Like::Change, |cache, value| {
        assert_eq!(*cache.entry(KEY).and_modify(|old| *old = value).or_insert(0), value)
    }),
];

const SHARED_WAYS: &[Way<Shared>] = &[
    ("insert_with", Like::Insert, |cache, value| {
        _ = cache.insert_with(KEY, value, InsertOptions::new())
    }),
    ("keep_deadline", Like::Insert, |cache, value| {
        _ = cache.insert_with(KEY, value, InsertOptions::new().keep_deadline())
    }),
    ("get_or_insert_with", Like::Load, |cache, value| {
        assert_eq!(cache.get_or_insert_with(KEY, || value), value)
    }),
    ("try_load", Like::Load, |cache, value| {
        assert_eq!(cache.try_load(&KEY, || Ok::<_, ()>(value)), Ok(value))
    }),
    ("get_or_insert_async", Like::Load, |cache, value| {
        assert_eq!(at_once(cache.get_or_insert_async(KEY, async { value })), value)
    }),
    ("try_load_async", Like::Load, |cache, value| {
        assert_eq!(at_once(cache.try_load_async(&KEY, async { Ok::<_, ()>(value) })), Ok(value))
    }),
    ("get_or_reserve", Like::Load, |cache, value| {
        cache.get_or_reserve(&KEY).unwrap_err().insert(value).unwrap()
    }),
    ("get_or_reserve_async", Like::Load, |cache, value| {
        at_once(cache.get_or_reserve_async(&KEY)).unwrap_err().insert(value).unwrap()
    }),
];

impl Case {
    /// What a call that is `like` an insert must do, or `None` if it stores nothing in this case.
    fn by_insert(self, like: Like) -> Option<Seen> {
        if like == if self.is_cached { Like::Load } else { Like::Change } {
            return None;
        }
        let mut seen = self.run(&mut |cache| {
            if like != Like::Insert {
                cache.get(KEY);
            }
            cache.insert(KEY, self.value);
        });
        if like == Like::Change {
            seen.heard.retain(|it| it.2 != Cause::Replaced);
            seen.stats.inserts -= 1;
        }
        Some(seen)
    }
}

#[test]
fn every_call_that_writes_does_what_insert_does() {
    for case in cases() {
        for like in [Like::Insert, Like::GetAndInsert, Like::Load, Like::Change] {
            let Some(expected) = case.by_insert(like) else { continue };
            for (unshared, shared) in UNSHARED_WAYS.iter().zip(SHARED_WAYS) {
                let (name, its_like) = match case.kind {
                    Kind::Unshared => (unshared.0, unshared.1),
                    Kind::Shards(_) => (shared.0, shared.1),
                };
                if its_like == like {
                    let seen = case.run(&mut |cache| match cache {
                        Either::Unshared(cache) => unshared.2(cache, case.value),
                        Either::Shared(cache) => shared.2(cache, case.value),
                    });
                    assert_eq!(seen, expected, "{name} in {case:?}");
                }
            }
        }
    }
}

// The test above pairs the two lists.
const _: () = assert!(UNSHARED_WAYS.len() == SHARED_WAYS.len());

#[test]
fn compute_does_what_insert_does() {
    for case in cases().into_iter().filter(|case| case.kind != Kind::Unshared) {
        let seen = case.run(&mut |cache| {
            let Either::Shared(cache) = cache else { unreachable!() };
            let new = cache.compute(KEY, |old| {
                assert_eq!(old, case.is_cached.then_some(&OLD_VALUE));
                Some(case.value)
            });
            assert_eq!(new, Some(case.value));
        });
        let expected = case.by_insert(Like::Insert).unwrap();
        // With a weigher, `compute` counts its access before it evicts and `insert` after, which
        // may lead a self-tuning cache to another victim.
        if case.decay != Decay::self_tuning() || case.fill == Fill::Unweighed {
            assert_eq!(seen, expected, "{case:?}");
        }
        assert_eq!(case.without_names(seen), case.without_names(expected), "{case:?}");
    }
}

#[test]
fn push_does_what_insert_does_but_returns_the_first_entry_that_leaves() {
    for case in cases().into_iter().filter(|case| case.kind == Kind::Unshared) {
        let mut expected = case.by_insert(Like::Insert).unwrap();
        let first = expected.heard.first().copied();
        expected.handed_over.retain(|&report| Some(report) != first);
        let seen = case.run(&mut |cache| {
            let Either::Unshared(cache) = cache else { unreachable!() };
            assert_eq!(cache.push(KEY, case.value), first.map(|it| (it.0, it.1)), "{case:?}");
        });
        assert_eq!(seen, expected, "{case:?}");
    }
}

#[test]
fn an_entry_gives_back_a_value_that_was_too_heavy_and_caches_the_next() {
    const HEAVY: u64 = 500;
    for case in cases().into_iter().filter(|case| case.kind == Kind::Unshared) {
        if !case.is_cached || case.fill == Fill::Unweighed {
            continue;
        }
        let mut expected = case.run(&mut |cache| {
            cache.get(KEY);
            cache.insert(KEY, HEAVY);
            cache.insert(KEY, case.value);
        });
        expected.handed_over.retain(|&report| report != (KEY, HEAVY, Cause::TooHeavy));
        let seen = case.run(&mut |cache| {
            let Either::Unshared(cache) = cache else { unreachable!() };
            let Entry::Occupied(mut entry) = cache.entry(KEY) else { unreachable!() };
            assert_eq!([entry.insert(HEAVY), entry.insert(case.value)], [OLD_VALUE, HEAVY]);
        });
        assert_eq!(seen, expected, "{case:?}");
    }
}
