//! Self-tuning: a window before the decayed counts, and shadows that choose the setting of both.

mod referee;
mod settings;
mod shadows;
mod window;

use pqueue_core::{Order, Slot};

use super::decayed::Decayed;
use crate::Count;
use crate::table::Notes;
pub(crate) use settings::SETTINGS;
pub use settings::Tuning;
pub(super) use shadows::Sampler;
use window::Window;

pub(super) struct Tuner {
    /// The keys whose lot is below this are sampled.
    pub(super) threshold: u64,
    pub(super) window: Window,
    sampler: Option<Box<Sampler>>,
}

impl Tuner {
    /// Puts `setting` in force with fresh shadows: those in `commons`, if another shard made them.
    /// With weights each shard has its own, since each finds its own number of entries.
    pub(super) fn new<O: Order<Priority = Count>>(
        counts: &mut Decayed<O>,
        setting: Tuning,
        commons: &mut Option<Sampler>,
    ) -> Self {
        let mut tuner = Self { threshold: 0, window: Window::new(counts, setting), sampler: None };
        if !counts.settings.weighted {
            let entries = counts.population.saturating_mul(counts.settings.shards);
            let common = commons.get_or_insert_with(|| Sampler::new(entries, None, setting));
            tuner.take_sampler(common.for_shard(counts.settings.shards));
        }
        tuner
    }

    fn take_sampler(&mut self, sampler: Sampler) {
        self.threshold = sampler.threshold;
        self.sampler = Some(Box::new(sampler));
    }

    /// With weights, the size of the sample is known only once the cache is full.
    #[inline]
    pub(super) fn fit_sample<O: Order<Priority = Count>>(&mut self, counts: &Decayed<O>) {
        if self.sampler.as_ref().is_none_or(|sampler| !sampler.suits(counts.population)) {
            let budget = Some(counts.settings.share());
            self.take_sampler(Sampler::new(counts.population, budget, self.window.setting));
        }
    }

    /// Tells the shadows of an access to a sampled key, and takes their advice.
    #[inline(never)]
    pub(super) fn sample<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &impl Notes,
        slot: Slot,
        hit: bool,
    ) {
        let Some(sampler) = &mut self.sampler else { return };
        if let Some(advice) = sampler.record(entries.note(slot).hash, entries.charge(slot), hit) {
            self.window.follow(counts, advice.setting);
            counts.increment.jump(advice.ageing);
        }
    }
}
