use pqueue_core::{Handle, PQueue};

use crate::model::Model;
use crate::ops::{Op, for_sequences, updated};

/// Checks every operation of `Q` against a naive model, and panics at the first difference.
pub fn check_queue<Q>()
where
    Q: PQueue<Key = u32, Priority = f64> + Default + Extend<(u32, f64)>,
{
    for_sequences(|ops| {
        let mut run = Run { queue: Q::default(), model: Model::new(Q::compare), handles: vec![] };
        for op in ops {
            run.apply(op);
            run.compare();
        }
        assert_eq!(std::iter::from_fn(|| run.queue.pull()).collect::<Vec<_>>(), run.model.entries);
    });
}

/// An entry's key is its index in `handles`, where stale handles stay.
struct Run<Q> {
    queue: Q,
    model: Model,
    handles: Vec<Handle>,
}

impl<Q: PQueue<Key = u32, Priority = f64> + Extend<(u32, f64)>> Run<Q> {
    /// Mostly a live entry, and one time in four any entry ever pushed.
    fn pick(&self, choice: usize) -> Option<(u32, Handle)> {
        let live = choice.checked_rem(self.model.entries.len()).filter(|_| choice < 750);
        let id = match live {
            Some(at) => self.model.entries[at].0,
            None => choice.checked_rem(self.handles.len())? as u32,
        };
        Some((id, self.handles[id as usize]))
    }

    fn pushed(&mut self, handle: Handle, priority: f64) {
        assert!(!self.handles.contains(&handle), "a handle was given out twice");
        self.model.push(self.handles.len() as u32, priority);
        self.handles.push(handle);
    }

    fn apply(&mut self, op: &Op) -> Option<()> {
        let key = self.handles.len() as u32;
        match *op {
            Op::Push(_, priority) => {
                let handle = self.queue.push(key, priority);
                self.pushed(handle, priority);
            }
            Op::Extend(ref priorities) => {
                self.queue.extend((key..).zip(priorities.iter().copied()));
                for (key, &priority) in (key..).zip(priorities) {
                    let entry = self.queue.iter().find(|entry| *entry.1 == key);
                    self.pushed(entry.expect("`extend` lost an item").0, priority);
                }
            }
            Op::Pull => assert_eq!(self.queue.pull(), self.model.pull()),
            Op::PullEntry(choice) => {
                let (id, handle) = self.pick(choice)?;
                assert_eq!(self.queue.pull_entry(handle), self.model.remove(id));
            }
            Op::Swap(_, priority) => {
                let (handle, pulled) = self.queue.swap(key, priority);
                assert_eq!(pulled, self.model.pull());
                self.pushed(handle, priority);
            }
            Op::SwapEntry(choice, _, priority) => {
                let (id, old) = self.pick(choice)?;
                let (handle, pulled) = self.queue.swap_entry(old, key, priority);
                assert_eq!(pulled, self.model.remove(id));
                self.pushed(handle, priority);
            }
            Op::Set(choice, priority) => {
                let (id, handle) = self.pick(choice)?;
                assert_eq!(self.queue.set_priority(handle, priority), self.model.set(id, priority));
            }
            Op::Update(choice, kind) => {
                let (id, handle) = self.pick(choice)?;
                let new = |&priority: &f64| updated(kind, id, priority);
                assert_eq!(self.queue.update_priority(handle, new), self.model.update(id, new));
            }
            Op::Reserve(additional) => self.queue.reserve(additional),
            Op::Shrink => self.queue.shrink_to_fit(),
            Op::Scale(factor) => {
                self.queue.scale(factor);
                self.model.update_all(|_, priority| priority * factor);
            }
            Op::UpdateAll(kind) => {
                self.queue.update_all(|&key, &priority| updated(kind, key, priority));
                self.model.update_all(|key, priority| updated(kind, key, priority));
            }
            Op::Retain(rest, keep) => {
                self.queue.retain(|key, _| (key % 5 == rest) == keep);
                self.model.entries.retain(|(key, _)| (key % 5 == rest) == keep);
            }
            Op::Drain => {
                self.model.assert_holds(self.queue.drain());
                self.model.entries.clear();
            }
            Op::DrainSorted(read) => {
                assert!(
                    self.queue.drain_sorted().take(read).eq(self
                        .model
                        .entries
                        .drain(..)
                        .take(read))
                );
            }
            Op::Clear => {
                self.queue.clear();
                self.model.entries.clear();
            }
        }
        Some(())
    }

    fn compare(&self) {
        let Self { queue, model, handles } = self;
        queue.validate();
        assert_eq!(
            (queue.len(), queue.is_empty()),
            (model.entries.len(), model.entries.is_empty())
        );
        assert_eq!(queue.peek(), model.entries.first().map(|(id, priority)| (id, priority)));
        assert_eq!(queue.peek_handle(), model.entries.first().map(|top| handles[top.0 as usize]));
        model.assert_holds(queue.iter().map(|(_, &key, &priority)| (key, priority)));
        for (handle, key, priority) in queue.iter() {
            assert_eq!(handle, handles[*key as usize], "a handle changed");
            assert_eq!(queue.handle_at(handle.slot()), Some(handle));
            assert_eq!(queue.peek_entry(handle), Some((key, priority)));
        }
        let valid = handles.iter().filter(|&&handle| queue.peek_entry(handle).is_some()).count();
        assert_eq!(valid, queue.len(), "a stale handle finds an entry");
    }
}
