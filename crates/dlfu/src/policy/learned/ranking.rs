//! Keeps the scores of the ends of the class queues, and finds the lowest.
//!
//! There are few ends, so in place of the default backend, vector instructions compare them all. Any
//! other backend sorts them.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::type_name;

use pqueue_core::hint::select_unpredictable;
use pqueue_core::{Backend, Order, Slot, allocated};

use super::model::{OCTAVE, Score};
use super::state::CLASSES;
use crate::simd::BitMask;
use crate::{Count, DefaultBackend, simd};

/// The ends of a tier are the heads of its young queues, those of its old ones, and their tails.
pub(super) const ENDS: usize = 3 * CLASSES;
/// The score of an end that is empty, or has been taken out.
pub(super) const ABSENT: i16 = i16::MAX;
/// The cutoff is this far above the score that victims are expected to have.
const MARGIN: Score = OCTAVE / 2;

#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct TierScores {
    by_end: [i16; ENDS],
    lowest: i16,
}

/// An end is named by its tier, and its number among the `ENDS`.
pub(super) type EndId = (usize, usize);

#[derive(Clone)]
pub(super) struct Ranking<O> {
    tiers: Vec<TierScores>,
    /// Scores go out of date. Before an end above this gives a victim, all must be scored again.
    cutoff: Score,
    backend: Option<Box<Sorted<O>>>,
}

impl<O: Order<Priority = Count>> Ranking<O> {
    pub(super) fn new() -> Self {
        // A `TypeId` would need a bound of `'static`. A wrong answer here costs only time.
        let is_default =
            type_name::<O>() == type_name::<<DefaultBackend as Backend<Count>>::Order>();
        let sorted = || Box::new(Sorted { order: O::default(), ends: Vec::new() });
        Self { tiers: Vec::new(), cutoff: 0, backend: (!is_default).then(sorted) }
    }

    /// Forgets all scores. `push` must follow for each tier, and then `set_cutoff`.
    pub(super) fn clear(&mut self) {
        self.tiers.clear();
    }

    #[inline]
    pub(super) fn push(&mut self, by_end: [i16; ENDS]) {
        if self.tiers.capacity() == 0 {
            self.tiers.reserve_exact(1);
        }
        self.tiers.push(TierScores { by_end, lowest: simd::least(&by_end) });
    }

    /// Victims are expected to have this score, or the lowest there is if that is higher.
    #[inline]
    pub(super) fn set_cutoff(&mut self, expected: Score) {
        let lowest = self.tiers.iter().fold(ABSENT, |lowest, tier| lowest.min(tier.lowest));
        self.cutoff = (expected.max(lowest.into()) + MARGIN).min(Score::from(ABSENT) - 1);
        if let Some(backend) = &mut self.backend {
            backend.fill(&self.tiers, self.cutoff);
        }
    }

    /// Gives an end a score, unless it has a lower one. Says whether its tier is known.
    #[inline]
    pub(super) fn insert(&mut self, (tier, end): EndId, score: Score) -> bool {
        let Some(TierScores { by_end, lowest }) = self.tiers.get_mut(tier) else { return false };
        by_end[end] = by_end[end].min(score as i16);
        *lowest = (*lowest).min(score as i16);
        if let Some(backend) = &mut self.backend {
            backend.insert((tier, end), score, self.cutoff);
        }
        true
    }

    /// Takes out the lowest end, unless it is above the cutoff. Returns it with the score up to which
    /// it stays the lowest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop(&mut self) -> Option<(EndId, Score)> {
        let (end, next) = match &mut self.backend {
            Some(backend) => backend.pop()?,
            None => {
                let (tier, next) =
                    if self.tiers.len() == 1 { (0, ABSENT) } else { self.lowest_tier() };
                let scores =
                    self.tiers.get_mut(tier).filter(|it| Score::from(it.lowest) <= self.cutoff)?;
                let end = simd::position(&scores.by_end, scores.lowest)?;
                scores.by_end[end] = ABSENT;
                scores.lowest = simd::least(&scores.by_end);
                ((tier, end), next.min(scores.lowest))
            }
        };
        Some((end, Score::from(next).min(self.cutoff)))
    }

    /// Returns the tier with the lowest score, and the lowest score of any other.
    #[inline(never)]
    fn lowest_tier(&self) -> (usize, i16) {
        let (mut tier, mut lowest, mut next) = (0, ABSENT, ABSENT);
        for (at, scores) in self.tiers.iter().enumerate() {
            next = next.min(lowest.max(scores.lowest));
            tier = select_unpredictable(scores.lowest < lowest, at, tier);
            lowest = lowest.min(scores.lowest);
        }
        (tier, next)
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        let sorted =
            |it: &Sorted<O>| size_of_val(it) + it.order.allocated_bytes() + allocated(&it.ends);
        allocated(&self.tiers) + self.backend.as_deref().map_or(0, sorted)
    }
}

/// The ends up to the cutoff, in the backend.
#[derive(Clone)]
struct Sorted<O> {
    order: O,
    /// The ends and their scores, by their slots in `order`.
    ends: Vec<(EndId, i16)>,
}

impl<O: Order<Priority = Count>> Sorted<O> {
    /// The scores up to this far below the cutoff have the priorities from 1 to 2.
    const RANGE: Score = 4 * OCTAVE - 1;

    #[inline(never)]
    fn fill(&mut self, tiers: &[TierScores], cutoff: Score) {
        while self.order.pop_first().is_some() {}
        self.ends.clear();
        for (tier, scores) in tiers.iter().enumerate() {
            for (part, scores) in scores.by_end.chunks_exact(CLASSES).enumerate() {
                let low = scores.first_chunk().map_or(0, |it| simd::at_most(it, cutoff as i16));
                for class in BitMask::<CLASSES>::new(low.into()) {
                    self.insert((tier, part * CLASSES + class), scores[class].into(), cutoff);
                }
            }
        }
    }

    /// An end for which there is no slot waits for the next `fill`.
    #[inline(never)]
    fn insert(&mut self, end: EndId, score: Score, cutoff: Score) {
        if score <= cutoff && self.ends.len() < O::MAX_LEN.min(16 * ENDS) {
            let above = (score - cutoff + Self::RANGE).max(i16::MIN.into());
            let priority = Count::from_bits(1_f32.to_bits().wrapping_add_signed(above << 14));
            self.order.insert(self.ends.len() as Slot, priority);
            self.ends.push((end, score as i16));
        }
    }

    /// Returns the first end, and the score of the next. The backend's order may be coarse.
    #[inline(never)]
    fn pop(&mut self) -> Option<(EndId, i16)> {
        let (end, own) = self.ends[self.order.pop_first()?.0 as usize];
        Some((end, self.order.first().map_or(ABSENT, |next| self.ends[next as usize].1.max(own))))
    }
}
