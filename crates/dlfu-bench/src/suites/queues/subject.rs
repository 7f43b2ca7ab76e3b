//! The one interface through which the `queue` and `dict` suites drive a queue.

use std::cmp::Ordering;

use crate::memory::net_allocation;

/// A queue under test, lowest first. It implements the operations that it offers.
pub(super) trait Subject: Sized + 'static {
    /// What identifies an entry: a real handle, its key, or nothing.
    type Handle: Copy;

    /// Stands in for the handle of an entry that has not been pushed.
    const NO_HANDLE: Self::Handle;
    /// Whether it keeps keys. If not, it answers with the key 0.
    const KEYED: bool = true;
    /// Whether it offers `peek`.
    const PEEKS: bool = true;
    /// Whether it offers `change` and `remove`.
    const MOVES: bool = false;
    /// Whether equal priorities leave in the order in which they came.
    const STABLE: bool = false;

    /// A queue for keys below `keys`.
    fn empty(keys: usize) -> Self;
    /// All entries, in any order. The queue is of no use afterwards.
    fn items(&mut self) -> Vec<(u32, f64)>;
    fn push(&mut self, key: u32, priority: f64) -> Self::Handle;
    fn pull(&mut self) -> Option<(u32, f64)>;

    /// A queue with key i at `priorities[i]`, and the entries' handles.
    fn build(priorities: &[f64], keys: usize) -> (Self, Vec<Self::Handle>) {
        pushed(Self::empty(keys), priorities)
    }
    /// Makes room in an empty queue.
    fn reserve(&mut self, _entries: usize) {}
    /// The handle of `key`, if that needs no record.
    #[inline]
    fn handle_of(_key: u32) -> Option<Self::Handle> {
        None
    }
    fn rank(a: &f64, b: &f64) -> Ordering {
        a.total_cmp(b)
    }
    fn peek(&mut self) -> Option<(u32, f64)> {
        None
    }
    /// Exchanges the top for an entry whose priority is no lower.
    #[inline]
    fn replace(&mut self, key: u32, priority: f64) -> Option<(u32, f64)> {
        self.pull().inspect(|_| _ = self.push(key, priority))
    }
    fn change(&mut self, _: Self::Handle, _: f64) -> Option<f64> {
        None
    }
    fn remove(&mut self, _: Self::Handle) -> Option<f64> {
        None
    }
    fn scale(&mut self, _: f64) {}
}

/// The items of a [`Subject`] whose keys serve as handles.
macro_rules! keys_as_handles {
    () => {
        type Handle = u32;

        const NO_HANDLE: u32 = 0;

        #[inline]
        fn handle_of(key: u32) -> Option<u32> {
            Some(key)
        }
    };
}
pub(super) use keys_as_handles;

/// What a program must keep to move entries: their handles by key, or nothing.
pub(super) struct Handles<S: Subject>(Vec<S::Handle>);

impl<S: Subject> Handles<S> {
    /// For the keys below `keys`.
    pub(super) fn new(keys: usize) -> Self {
        Self(vec![S::NO_HANDLE; if S::MOVES && S::handle_of(0).is_none() { keys } else { 0 }])
    }

    #[inline]
    pub(super) fn keep(&mut self, key: u32, handle: S::Handle) {
        if let (None, Some(kept)) = (S::handle_of(key), self.0.get_mut(key as usize)) {
            *kept = handle;
        }
    }

    #[inline]
    pub(super) fn of(&self, key: u32) -> S::Handle {
        S::handle_of(key).unwrap_or_else(|| self.0[key as usize])
    }
}

/// Pushes `priorities` under the keys 0, 1, 2 and so on.
pub(super) fn pushed<S: Subject>(mut subject: S, priorities: &[f64]) -> (S, Vec<S::Handle>) {
    let handles =
        (0..).zip(priorities).map(|(key, &priority)| subject.push(key, priority)).collect();
    (subject, handles)
}

/// Measures the memory of a queue that has just been built.
pub(super) fn bytes_per_entry<S: Subject>(priorities: &[f64]) -> f64 {
    let (_queue, bytes) = net_allocation(|| S::build(priorities, priorities.len()).0);
    bytes / priorities.len() as f64
}
