//! User code that panics in the middle of a call.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pqueue_core::{DictPQueue, Keyed, PQueue};

use crate::watchdog::{Progress, assert_passes};

thread_local! {
    /// The number of calls of user code that succeed before one panics.
    static FUSE: Cell<Option<usize>> = const { Cell::new(None) };
    /// For each `Fragile` ever made, whether it is alive.
    static ALIVE: RefCell<Vec<bool>> = const { RefCell::new(Vec::new()) };
    static USED_AFTER_DROP: Cell<bool> = const { Cell::new(false) };
}

/// A key or priority whose comparison, hash and drop can be made to panic, and which notices
/// being used or dropped after it was dropped.
#[derive(Debug)]
pub struct Fragile {
    value: u32,
    serial: usize,
}

impl Fragile {
    fn new(value: u32) -> Self {
        let serial = ALIVE.with_borrow_mut(|alive| {
            alive.push(true);
            alive.len() - 1
        });
        Self { value, serial }
    }

    fn touch(&self, survives: bool) -> u32 {
        if !ALIVE.with_borrow_mut(|alive| std::mem::replace(&mut alive[self.serial], survives)) {
            USED_AFTER_DROP.set(true);
        }
        let fuse = FUSE.get();
        FUSE.set(fuse.and_then(|calls| calls.checked_sub(1)));
        if fuse == Some(0) && !std::thread::panicking() {
            // Unlike `panic!`, this prints nothing.
            resume_unwind(Box::new("the fuse blew"));
        }
        self.value
    }
}

impl PartialEq for Fragile {
    fn eq(&self, other: &Self) -> bool {
        self.touch(true) == other.touch(true)
    }
}

impl Eq for Fragile {}

impl PartialOrd for Fragile {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.touch(true).cmp(&other.touch(true)))
    }
}

impl Hash for Fragile {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.touch(true).hash(state);
    }
}

impl Drop for Fragile {
    fn drop(&mut self) {
        self.touch(false);
    }
}

/// Runs `exercise` with a panic at one point after another, and once more after each panic.
fn with_each_fuse<T: Default>(progress: &Progress, exercise: impl Fn(&mut T)) {
    let mut blown = 0;
    for calls in (0..250).map(|step| step + step * step / 3) {
        progress.step();
        let mut subject = T::default();
        FUSE.set(Some(calls));
        blown += usize::from(catch_unwind(AssertUnwindSafe(|| exercise(&mut subject))).is_err());
        FUSE.set(None);
        // After a panic the queue may give wrong answers or panic again, but no worse.
        let _ = catch_unwind(AssertUnwindSafe(|| exercise(&mut subject)));
        drop(subject);
        assert!(!USED_AFTER_DROP.get(), "used or dropped twice, with a panic at call {calls}");
    }
    assert!(blown > 0, "no panic happened");
}

/// Checks that nothing is dropped twice or used after its drop when a priority's comparison or
/// drop panics.
pub fn check_panicking_priorities<Q>()
where
    Q: PQueue<Key = u32, Priority = Fragile> + Default + Extend<(u32, Fragile)>,
{
    assert_passes("when a priority panics", panicking_priorities::<Q> as fn(&Progress));
}

fn panicking_priorities<Q>(progress: &Progress)
where
    Q: PQueue<Key = u32, Priority = Fragile> + Default + Extend<(u32, Fragile)>,
{
    with_each_fuse(progress, |queue: &mut Q| {
        queue.extend((0..66).map(|key| (key, Fragile::new(key * 7 % 31))));
        for key in 0..24 {
            let handle = queue.push(key, Fragile::new(key * 11 % 31));
            queue.set_priority(handle, Fragile::new(key * 5 % 31));
            queue.swap(key, Fragile::new(key));
            _ = if key % 2 == 0 { queue.pull() } else { queue.pull_entry(handle) };
        }
        queue.update_all(|&key, _| Fragile::new(key % 5));
        queue.retain(|key, _| key % 3 == 0);
        queue.shrink_to_fit();
        queue.drain_sorted().take(5).for_each(drop);
    });
}

/// Checks that nothing is dropped twice or used after its drop when a key's hash, comparison or
/// drop panics.
pub fn check_panicking_keys<Q: PQueue<Key = Fragile, Priority = f64> + Default>() {
    assert_passes("when a key panics", panicking_keys::<Q> as fn(&Progress));
}

fn panicking_keys<Q: PQueue<Key = Fragile, Priority = f64> + Default>(progress: &Progress) {
    with_each_fuse(progress, |dict: &mut Keyed<Q>| {
        for key in 0..70 {
            dict.push_item(Fragile::new(key % 50), f64::from(key * 7 % 31));
        }
        for key in 0..10 {
            dict.swap_item(Fragile::new(key + 45), f64::from(key));
            dict.remove(&Fragile::new(key * 3));
        }
        dict.retain(|key, _| key.value % 3 > 0);
        dict.shrink_to_fit();
        dict.clear();
    });
}
