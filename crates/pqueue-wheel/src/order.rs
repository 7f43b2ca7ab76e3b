use alloc::vec::Vec;
use core::cmp::Ordering;

use pqueue_core::{Order, Scale, Slot, allocated, prefetch, reserve_slots, shrink_slots, slot_mut};

use crate::Bucketed;
use crate::buckets::{Buckets, Ends, Page};
use pqueue_core::hint::select_unpredictable;

/// The `prev` of a node that is not in the wheel.
const VACANT: Slot = Slot::MAX;

/// The `prev` of a head and the `next` of a tail mean nothing, so a pull writes to no other node.
#[derive(Clone, Copy, Debug)]
struct Node<P> {
    prev: Slot,
    next: Slot,
    priority: P,
}

impl<P: Default> Node<P> {
    fn vacant() -> Self {
        Self { prev: VACANT, next: 0, priority: P::default() }
    }
}

/// The structure of a [`Wheel`](crate::Wheel): a first-in, first-out list for each bucket, and
/// bitmaps of the buckets in use.
#[derive(Clone, Debug)]
pub struct WheelOrder<P> {
    nodes: Vec<Node<P>>,
    buckets: Buckets,
    len: usize,
}

impl<P> Default for WheelOrder<P> {
    fn default() -> Self {
        Self { nodes: Vec::new(), buckets: Buckets::new(), len: 0 }
    }
}

#[inline]
fn lowest_step(page: &Page) -> usize {
    page.used.trailing_zeros() as usize % 32
}

impl<P: Bucketed> WheelOrder<P> {
    /// Adds a run of linked nodes at the back of a bucket, and returns its first node.
    #[inline(always)]
    fn append(&mut self, bucket: u32, run: Ends) -> &mut Node<P> {
        let (page, step) = (self.buckets.page_mut(bucket / 32), bucket % 32);
        let (ends, in_use) = (&mut page.ends[step as usize], page.used >> step & 1 == 1);
        // Whether a bucket is empty is a coin toss, so there is no branch on it: an empty one
        // links the run to its own tail, where links mean nothing.
        let prev = select_unpredictable(in_use, ends.tail, run.tail);
        *ends = Ends { head: select_unpredictable(in_use, ends.head, run.head), tail: run.tail };
        page.used |= 1 << step;
        let nodes = self.nodes.as_mut_slice();
        nodes[prev as usize].next = run.head;
        let first = &mut nodes[run.head as usize];
        first.prev = prev;
        first
    }
}

impl<P: Bucketed> Order for WheelOrder<P> {
    type Priority = P;

    #[inline]
    fn compare(a: &P, b: &P) -> Ordering {
        a.bucket().cmp(&b.bucket())
    }

    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        let page = self.buckets.lowest()?;
        Some(page.ends[lowest_step(page)].head)
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        let node = self.nodes.get(slot as usize)?;
        (node.prev != VACANT).then_some(&node.priority)
    }

    #[inline(always)]
    fn insert(&mut self, slot: Slot, priority: P) {
        slot_mut(&mut self.nodes, slot, Node::vacant);
        self.append(priority.bucket(), Ends { head: slot, tail: slot }).priority = priority;
        self.len += 1;
    }

    #[inline(always)]
    fn pop_first(&mut self) -> Option<(Slot, P)> {
        let (octave, page) = self.buckets.lowest_mut()?;
        let step = lowest_step(page);
        let Ends { head, tail } = page.ends[step];
        let node = &mut self.nodes[head as usize];
        let priority = node.priority;
        node.prev = VACANT;
        page.ends[step].head = node.next;
        page.used &= page.used - u32::from(head == tail);
        if page.used == 0 {
            self.buckets.close(octave);
        }
        self.len -= 1;
        Some((head, priority))
    }

    #[inline(always)]
    fn look_ahead(&self) -> Option<Slot> {
        let page = self.buckets.lowest()?;
        let Ends { head, tail } = page.ends[lowest_step(page)];
        let next_bucket = page.ends[(page.used & (page.used - 1)).trailing_zeros() as usize % 32];
        let second = select_unpredictable(
            head == tail,
            next_bucket.head,
            self.nodes.get(head as usize)?.next,
        );
        prefetch(self.nodes.as_ptr().wrapping_add(second as usize));
        Some(second)
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let node = self.nodes.get_mut(slot as usize).filter(|node| node.prev != VACANT)?;
        let Node { prev, next, priority } = *node;
        node.prev = VACANT;
        let (octave, step) = (priority.bucket() / 32, priority.bucket() % 32);
        let page = self.buckets.page_mut(octave);
        let ends = &mut page.ends[step as usize];
        if ends.head == slot {
            ends.head = next;
            page.used &= !(u32::from(ends.tail == slot) << step);
            if page.used == 0 {
                self.buckets.close(octave);
            }
        } else if ends.tail == slot {
            ends.tail = prev;
        } else {
            self.nodes[prev as usize].next = next;
            self.nodes[next as usize].prev = prev;
        }
        self.len -= 1;
        Some(priority)
    }

    fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
        entries.into_iter().for_each(|(slot, priority)| self.insert(slot, priority));
    }

    /// A bucket that stays together, as nearly all do under a power of two, moves in one piece.
    /// Nothing is allocated for the purpose.
    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        // Chain the buckets: a head's `prev` names its tail, and a tail's `next` the next head.
        let (mut first, mut last_tail) = (None, None);
        for (_, Ends { head, tail }) in self.buckets.iter() {
            self.nodes[head as usize].prev = tail;
            self.nodes[tail as usize].next = VACANT;
            match last_tail.replace(tail) {
                Some(before) => self.nodes[before as usize].next = head,
                None => first = Some(head),
            }
        }
        self.buckets.clear();
        let mut head = first.unwrap_or(VACANT);
        while let Some(&Node { prev: tail, priority, .. }) = self.nodes.get(head as usize) {
            let following = self.nodes[tail as usize].next;
            let [low, high] =
                P::bounds(priority.bucket()).map(|bound| bound.scaled(factor).bucket());
            if low == high {
                self.append(low, Ends { head, tail });
                head = following;
            }
            while head != following {
                let Node { next, priority, .. } = self.nodes[head as usize];
                self.append(priority.scaled(factor).bucket(), Ends { head, tail: head });
                head = next;
            }
        }
        self.nodes.iter_mut().for_each(|node| node.priority = node.priority.scaled(factor));
    }

    fn reserve(&mut self, slots: usize) {
        reserve_slots(&mut self.nodes, slots, Node::vacant);
    }

    fn allocated_bytes(&self) -> usize {
        allocated(&self.nodes) + self.buckets.allocated_bytes()
    }

    fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.nodes, |node| node.prev == VACANT);
        self.buckets.shrink_to_fit();
    }

    fn validate(&self) {
        assert_eq!(self.first(), self.buckets.iter().next().map(|(_, ends)| ends.head));
        let mut linked = 0;
        for (bucket, Ends { head: mut slot, tail }) in self.buckets.iter() {
            loop {
                linked += 1;
                assert!(linked <= self.len, "a bucket's list does not end");
                assert_eq!(
                    self.priority(slot).map(|p| p.bucket()),
                    Some(bucket),
                    "in the wrong bucket"
                );
                if slot == tail {
                    break;
                }
                let next = self.nodes[slot as usize].next;
                assert_eq!(self.nodes[next as usize].prev, slot, "a backward link is wrong");
                slot = next;
            }
        }
        assert_eq!(linked, self.len, "an entry is in no bucket");
    }
}
