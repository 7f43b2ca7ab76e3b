//! Finds the least capacity at which a policy reaches a hit ratio, by bisection. If a larger cache
//! can have fewer hits, the answer is some capacity at which the ratio crosses the target.

use crate::Failure;
use crate::run::Run;
use crate::runner::Runner;

/// Some policies evict or refuse before they are full, so up to this many times the footprint is tried.
const MOST_FOOTPRINTS: u64 = 16;

pub(crate) struct Search {
    /// The latest try, or before any the policy and its setup.
    latest: Run,
    target: f64,
    /// The answer may be too large by this share of itself.
    tolerance: f64,
    too_small: usize,
    /// The hit ratio there.
    too_low: f64,
    enough: Option<Run>,
}

impl Search {
    pub(crate) fn new(run: Run, target: f64, tolerance: f64) -> Self {
        Self { latest: run, target, tolerance, too_small: 0, too_low: 0.0, enough: None }
    }

    /// Takes in a run of this policy.
    pub(crate) fn learn(&mut self, run: &Run) {
        let capacity = run.setup.capacity;
        if capacity > self.too_small
            && self.enough.as_ref().is_none_or(|it| capacity < it.setup.capacity)
        {
            // A target in percent is not exact as a float.
            match run.hit_ratio() >= self.target - 1e-12 {
                true => self.enough = Some(run.clone()),
                false => {
                    self.too_small = capacity;
                    self.too_low = run.hit_ratio();
                }
            }
        }
        self.latest = run.clone();
    }

    fn next_capacity(&self, footprint: u64) -> Option<usize> {
        let low = self.too_small;
        let Some(high) = self.enough.as_ref().map(|run| run.setup.capacity) else {
            let next =
                if (low as u64) < footprint { footprint } else { (low as u64).saturating_mul(2) };
            let next = next.try_into().ok();
            return next.filter(|&next| {
                next > low && (low as u64) < footprint.saturating_mul(MOST_FOOTPRINTS)
            });
        };
        let middle = if low == 0 { high / 8 } else { (low as f64 * high as f64).sqrt() as usize };
        (high - low > 1.max((high as f64 * self.tolerance) as usize))
            .then(|| middle.clamp(low + 1, high - 1))
    }

    /// Each pass over the trace takes every search a step further.
    pub(crate) fn finish_all(searches: &mut [Self], runner: Runner<'_>) -> Result<(), Failure> {
        loop {
            let tries = searches.iter_mut().filter_map(|search| {
                let capacity =
                    search.next_capacity(runner.stats.footprint(search.latest.setup.by_size))?;
                Some((runner.plan.resized(&search.latest, capacity), search))
            });
            let (mut runs, open): (Vec<_>, Vec<_>) = tries.unzip();
            if runs.is_empty() {
                return Ok(());
            }
            runner.replay(&mut runs)?;
            open.into_iter().zip(&runs).for_each(|(search, run)| search.learn(run));
        }
    }

    /// Where a straight line between the nearest tries on either side reaches the target.
    pub(crate) fn interpolated(&self) -> Option<usize> {
        let enough = self.enough.as_ref()?;
        let part = ((self.target - self.too_low) / (enough.hit_ratio() - self.too_low)).min(1.0);
        Some(
            self.too_small
                + (part * (enough.setup.capacity - self.too_small) as f64).ceil() as usize,
        )
    }

    pub(crate) fn answer(self) -> Run {
        self.enough.unwrap_or_else(|| {
            let note =
                format!("hits only {:.2} % even at this capacity", 100.0 * self.latest.hit_ratio());
            Run { outcome: Err(note), ..self.latest }
        })
    }
}
