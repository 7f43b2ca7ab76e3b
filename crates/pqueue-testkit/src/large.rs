//! Faults that show only in a large queue, or after many calls.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use pqueue_core::{Error, Handle, PQueue};

use crate::ops::has_few_cases;
use crate::watchdog::{Progress, assert_passes};

/// More than a number of 16 bits can count.
const MANY: u32 = 70_000;

fn scatter(number: u32) -> u32 {
    let mixed = u64::from(number).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32
}

/// Checks `Q` against a model through 140,000 calls on a small queue, and on queues of 1,100 to
/// 70,400 entries. It leaves out, and says so, a size that it expects to take over 5 seconds.
pub fn check_large<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let exercise: fn(u32, u32, &Progress) = exercise::<Q>;
    let check = |len: u32, calls: u32| {
        let what =
            format!("of {len} pushes, {calls} mixed calls and the pulls of all that is left");
        assert_passes(&format!("in a run {what}"), move |progress| exercise(len, calls, progress));
    };
    if has_few_cases() {
        return check(1_100, 100);
    }
    check(24, 2 * MANY);
    let (mut latest, mut expected) = (Duration::MAX, Duration::ZERO);
    for len in [1_100, 4_400, 17_600, 70_400] {
        if expected > Duration::from_secs(5) {
            return eprintln!("the queue is too slow to be checked with {len} entries or more");
        }
        let start = Instant::now();
        check(len, len / 2);
        let elapsed = start.elapsed();
        (latest, expected) =
            (elapsed, elapsed.mul_f64(elapsed.div_duration_f64(latest).clamp(4.0, 16.0)));
    }
}

/// An entry's place in the model: its priority as the queue ranks it, and then its turn.
#[derive(Clone, Copy)]
struct Place {
    priority: f64,
    turn: u32,
    compare: fn(&f64, &f64) -> Ordering,
}

impl Ord for Place {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.compare)(&self.priority, &other.priority).then(self.turn.cmp(&other.turn))
    }
}

impl PartialOrd for Place {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Place {}

fn exercise<Q: PQueue<Key = u32, Priority = f64> + Default>(
    len: u32,
    calls: u32,
    progress: &Progress,
) {
    let (mut queue, mut model) = (Q::default(), BTreeMap::<Place, u32>::new());
    // About six entries have each priority.
    let place = |turn: u32| {
        progress.step();
        Place { priority: f64::from(scatter(turn) % (len / 6)), turn, compare: Q::compare }
    };
    let mut entries: Vec<(Handle, Place)> = Vec::new();
    for (key, place) in (0..len).map(place).enumerate() {
        match queue.try_push(key as u32, place.priority) {
            Err(Error::Full(_)) => break,
            handle => entries.push((handle.expect("the priority is a number"), place)),
        }
        model.insert(place, key as u32);
    }
    let mut first_stale = None;
    for new in (len..len + calls).map(place) {
        let (roll, turn) = (scatter(!new.turn), new.turn);
        let top = *model.values().next().expect("the model is not empty");
        let key = if roll % 3 == 0 { top } else { roll / 3 % entries.len() as u32 };
        let (handle, old) = &mut entries[key as usize];
        if roll % 3 == 1 {
            let replaced = queue.set_priority(*handle, new.priority);
            assert_eq!(replaced, Some(old.priority), "`set_priority` in call {turn}");
        } else {
            let item = if roll % 3 == 0 { queue.pull() } else { queue.pull_entry(*handle) };
            assert_eq!(item, Some((key, old.priority)), "the item that left in call {turn}");
            let stale = *first_stale.get_or_insert(*handle);
            *handle = queue.push(key, new.priority);
            assert!(queue.peek_entry(stale).is_none(), "a stale handle finds call {turn}'s entry");
        }
        model.remove(&std::mem::replace(old, new));
        model.insert(new, key);
    }
    queue.validate();
    for (place, key) in model {
        progress.step();
        assert_eq!(queue.pull(), Some((key, place.priority)), "a pull at the end");
    }
    assert!(queue.is_empty(), "an entry is left");
}

thread_local!(static COMPARISONS: Cell<u64> = const { Cell::new(0) });

/// A priority that counts how often it is compared.
#[derive(Clone, Copy, Debug)]
pub struct Counted(u32);

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.partial_cmp(&other.0)
    }
}

/// Panics if `Q` takes more than 3 log₂ N comparisons a call on average, whether its priorities come
/// at random, rising, falling or all equal.
pub fn check_logarithmic<Q: PQueue<Key = u32, Priority = Counted> + Default>() {
    type Pattern = fn(u32) -> u32;
    let patterns: [(&str, Pattern); 4] =
        [("random", scatter), ("rising", |at| at), ("falling", |at| !at), ("equal", |_| 0)];
    let count: fn(Pattern, &Progress) = count_comparisons::<Q>;
    for (name, pattern) in patterns {
        assert_passes(&format!("on {name} priorities"), move |progress| count(pattern, progress));
    }
}

fn count_comparisons<Q: PQueue<Key = u32, Priority = Counted> + Default>(
    pattern: fn(u32) -> u32,
    progress: &Progress,
) {
    let len: u32 = if has_few_cases() { 256 } else { 8_192 };
    let (mut queue, most) = (Q::default(), 3 * u64::from(len.ilog2()));
    COMPARISONS.set(0);
    for step in 0..3 * len {
        progress.step();
        if step >= len {
            queue.pull();
        }
        if step < 2 * len {
            queue.push(step, Counted(pattern(step)));
        }
        let is_within = COMPARISONS.get() <= most * u64::from(4 * len);
        assert!(is_within, "too many comparisons: over {most} a call, with {len} entries");
    }
}
