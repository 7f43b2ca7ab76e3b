//! Moves and removals for a queue without handles, as its users write them: the old entry stays,
//! and is passed over when it reaches the top.

use std::mem;

use super::subject::{Subject, keys_as_handles};

pub(super) struct WithStale<S> {
    queue: S,
    /// The priority of each key, or NaN if the key is not in the queue.
    priorities: Vec<f64>,
}

impl<S: Subject> Subject for WithStale<S> {
    keys_as_handles!();

    const PEEKS: bool = S::PEEKS;
    const MOVES: bool = true;

    fn empty(keys: usize) -> Self {
        Self { queue: S::empty(keys), priorities: vec![f64::NAN; keys] }
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
        std::iter::from_fn(|| self.pull()).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) -> u32 {
        self.change(key, priority);
        key
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        loop {
            let (key, priority) = self.queue.pull()?;
            if self.priorities[key as usize] == priority {
                return Some((key, self.remove(key)?));
            }
        }
    }
    #[inline]
    fn peek(&mut self) -> Option<(u32, f64)> {
        loop {
            let (key, priority) = self.queue.peek()?;
            if self.priorities[key as usize] == priority {
                return Some((key, priority));
            }
            self.queue.pull();
        }
    }
    #[inline]
    fn change(&mut self, key: u32, priority: f64) -> Option<f64> {
        self.queue.push(key, priority);
        Some(mem::replace(&mut self.priorities[key as usize], priority))
    }
    #[inline]
    fn remove(&mut self, key: u32) -> Option<f64> {
        Some(mem::replace(&mut self.priorities[key as usize], f64::NAN))
    }
}
