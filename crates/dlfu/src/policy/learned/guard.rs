//! Keeps the policy from doing much worse than LRU, however wrong its model is.
//!
//! The guard follows a sample of the keys in a [`ShadowLru`]. A call that finds a key which LRU would
//! have evicted is a *win*, and one that misses a key which LRU would have is a *loss*. The losses
//! less the wins are a *debt*. As that grows, the guard *protects* the youngest entries, which then
//! leave last and oldest first. With all of them protected, the policy is LRU.

use core::mem;

use super::shadow::{ShadowLru, load_of};
use super::state::{AccessState, Epoch, TURNOVER, Time};
use crate::config::Config;
use crate::key::KeyHash;
use crate::math;
use crate::size::{Charge, Size};
use crate::table::Entries;

/// The guard follows about this many to twice as many of the entries of a cache with one shard.
const FOLLOWED: f32 = 192.0;
/// This share of the misses is taken off a debt, so that the model gets to try again. It is what a
/// model that is always wrong costs.
const FORGIVEN: f32 = 0.02;
/// The limits of an account are shares of the misses in which LRU replaces its entries. At this debt,
/// all entries are protected.
const MAX_DEBT: f32 = 0.025;
/// Wins earn a credit of up to this much, which the policy may lose when the workload changes.
const MAX_CREDIT: f32 = 0.4;
/// Without wins, forgiveness builds up only this share of that credit. A new cache starts with it,
/// since keeping old entries brings its losses before its wins.
const UNEARNED_CREDIT: f32 = 0.4;
/// Both limits are wider by this many misses, since so few may be chance. A shard follows fewer keys,
/// and gets less in proportion.
const NOISE: f32 = 6.0;
/// By chance, the load that falls on a shard may be this many standard deviations above the mean.
const CHANCE_DEVIATIONS: f32 = 1.5;
/// Losses that would raise the protection by this much are acted on at once.
const PROTECTION_STEP: f32 = 0.25;
/// A policy that has won nothing for this many turnovers gets at least this protection. Its bets on
/// old entries do not pay, and reads by `peek`, which the guard cannot see, may want the young ones.
const PATIENCE: f32 = 12.0;
const PROTECTION_WITHOUT_WINS: f32 = 0.6;
/// So does one that evicts this share of the cache without a victim in the sample. It is evicting the
/// same few keys again and again.
const MOST_UNSEEN: f32 = 1.0;
/// From this protection on, each hit moves its entry. Queues of marked entries are far from LRU.
const EAGER_FROM: f32 = 0.1;
/// The rate of misses is taken over this many turnovers, so that a credit soon shrinks with it.
const RATE_MEMORY: f32 = 0.5;
/// The mean load and cost are taken over this many misses, and the share of fills over this many.
const MEAN_MEMORY: f32 = 16.0;
const FILL_MEMORY: f32 = 64.0;
/// A greater cost counts as this, so that all sums stay finite.
const MAX_COST: f32 = 1e24;

/// What a call does with its key.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Call {
    #[default]
    Get,
    Remove,
    Write,
}

/// The keys that the guard follows: those whose hashes have none of these bits.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sample(u32);

impl Sample {
    /// Every hash has the lowest bit.
    pub(super) const NONE: Self = Self(1);

    /// The sample for one of `shards` that holds `entries`. It is this one unless that is far off.
    pub(super) fn adjusted(self, entries: usize, shards: usize) -> Self {
        // The errors of the shards partly cancel out, so each can follow fewer keys.
        let one_in = (entries as f32 * math::sqrt(shards as f32) / FOLLOWED).max(1.0);
        let present = (self.0 / 2 + 1) as f32;
        if self != Self::NONE && (0.7..3.0).contains(&(one_in / present)) {
            return self;
        }
        Self(((1 << (one_in as u32).ilog2().min(30)) - 1) * 2)
    }

    #[inline]
    pub(super) fn has(self, hash: KeyHash) -> bool {
        hash.bits() & self.0 == 0
    }
}

/// How unequal the entries have been. Where a few keys matter more than all others, a sample that
/// misses them misleads.
#[derive(Clone, Copy, Default)]
pub(super) struct Inequality {
    heaviest: u64,
    has_costs: bool,
}

impl Inequality {
    #[inline]
    pub(super) fn note(&mut self, charge: Charge) {
        self.heaviest = self.heaviest.max(charge.weight);
        self.has_costs |= (cost(charge) - 1.0).abs() > 1e-3;
    }

    /// A shard of `entries` must be sampled as densely as one with this many equal entries.
    pub(super) fn as_equal_entries(self, entries: usize, config: &Config) -> usize {
        match self.has_costs {
            true => 0,
            false => entries.min((config.shard_capacity() as u64 / self.heaviest.max(1)) as usize),
        }
    }
}

/// What calls have come to since the accounts were last settled.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The cost of the losses, less that of the wins.
    lost: f32,
    /// The cost of the misses, their load, and their number.
    missed: f32,
    missed_load: f32,
    misses: f32,
}

impl Tally {
    #[inline]
    fn add(&mut self, other: Self) {
        self.lost += other.lost;
        self.missed += other.missed;
        self.missed_load += other.missed_load;
        self.misses += other.misses;
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    /// Below 0, this is a credit.
    debt: f32,
    max_debt: f32,
    /// The cost of the misses in a turnover, lately.
    miss_rate: f32,
}

/// What the limits of an account depend on, besides its own misses.
#[derive(Clone, Copy)]
struct Scale {
    /// The turnovers in which LRU replaces its entries, up to 1.
    horizon: f32,
    /// How many entries like those that were missed lately would fill the cache.
    entries: f32,
    mean_cost: f32,
    /// The cost of the misses that may be chance.
    noise: f32,
    stage: Stage,
}

/// Whether the policy has had to choose victims since the accounts were last settled.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// It never has.
    Filling,
    Resting,
    Evicting,
}

impl Account {
    /// Books the calls of the last `turnovers`.
    fn settle(&mut self, tally: Tally, turnovers: f32, scale: Scale) {
        self.miss_rate = (self.miss_rate * RATE_MEMORY + tally.missed) / (RATE_MEMORY + turnovers);
        // The rate is too high where few misses are filled, and just after entries have grown.
        let unit = (self.miss_rate * scale.horizon).min(scale.entries * scale.mean_cost);
        let noise = scale.noise;
        let max_credit = MAX_CREDIT * unit + noise;
        self.max_debt = MAX_DEBT * unit + noise;

        let debt = self.debt + tally.lost;
        let forgiven = match scale.stage {
            Stage::Filling => f32::MAX,
            Stage::Resting => 0.0,
            // The noise pays off a debt even if calls of this kind have ceased.
            Stage::Evicting => FORGIVEN * (tally.missed + noise * turnovers),
        };
        let debt = (debt - forgiven).max(debt.min(-UNEARNED_CREDIT * max_credit));
        self.debt = debt.max(-max_credit).min(self.max_debt);
    }

    fn protection(&self) -> f32 {
        if self.debt > 0.0 { self.debt / self.max_debt } else { 0.0 }
    }

    fn tolerated_loss(&self) -> f32 {
        (-self.debt).max(0.0) + PROTECTION_STEP * self.max_debt
    }
}

#[derive(Clone)]
pub(super) struct Guard {
    /// The cached keys in the sample.
    held: Size,
    /// The load of those, which is kept up to date by sums that are rounded.
    held_load: f32,
    /// There is one for each kind of [`Call`].
    tallies: [Tally; 3],
    /// The first is of the gets, the second adds the removes, and the third the writes. So wins in
    /// calls that may not want the value cannot pay for losses in those that do.
    accounts: [Account; 3],
    /// Once losses have used this up, the accounts are due to be settled.
    tolerated_loss: f32,
    /// The share of LRU's horizon within which entries are protected.
    protection: f32,
    /// Whether each hit must move its entry.
    pub(super) needs_eager_hits: bool,
    stage: Stage,
    turnovers_without_wins: f32,
    /// The share of the cache that has been evicted since the latest victim in the sample.
    evicted_unseen: f32,
    /// The mean load and cost of a miss, lately.
    mean_load: f32,
    mean_cost: f32,
    /// The load and the cost of the latest victim that LRU kept. They stand in for those of a key which
    /// misses, where no insert tells them.
    victim_load: f32,
    victim_cost: f32,
    /// The gets in the tallies whose misses no insert has filled, less the late fills.
    unfilled: i32,
    /// The share of the gets' misses that the program fills. It would do the same for LRU's.
    fill_share: f32,
    /// LRU has room for at least this load.
    least_capacity: f32,
    lru: ShadowLru,
}

#[inline]
fn load(charge: Charge) -> f32 {
    load_of(Size::one(charge.weight))
}

#[inline]
fn cost(charge: Charge) -> f32 {
    let cost = charge.cost_per_weight * charge.weight.clamp(1, i64::MAX as u64) as i64 as f32;
    if cost < MAX_COST { cost } else { MAX_COST }
}

/// These calls are only for keys in the sample. A `state` is the one that the key had before.
impl Guard {
    /// Adds a key to LRU as its newest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push(&mut self, then: Epoch, load: f32) {
        if self.lru.push(then, load) {
            // LRU has room for whatever the real cache holds.
            let held = self.held_load;
            self.lru.capacity = if held > self.lru.capacity { held } else { self.lru.capacity };
            self.lru.evict_excess(then);
        }
    }

    /// Follows a hit that LRU surely has too, or returns `false` if `on_late_hit` must.
    #[inline]
    pub(super) fn on_early_hit(&mut self, state: AccessState, now: Time, charge: Charge) -> bool {
        let is_early = self.lru.surely_holds(state.epoch(), now.epoch());
        if is_early {
            self.lru.renew(state.epoch(), now.epoch(), load(charge));
        }
        is_early
    }

    /// Without a `call`, the hit is no win: the entry was only there because it is pinned.
    #[inline(never)]
    pub(super) fn on_late_hit(
        &mut self,
        call: Option<Call>,
        state: AccessState,
        now: Time,
        charge: Charge,
    ) {
        let win = 1.0 - self.lru.remove(state.epoch(), now.epoch(), load(charge));
        let unfilled = if call == Some(Call::Get) { win * (1.0 - self.fill_share) } else { 0.0 };
        self.push(now.epoch(), (1.0 - unfilled) * load(charge));
        if let Some(call) = call {
            self.tallies[call as usize].lost -= win * cost(charge);
        }
    }

    /// Books a miss, and returns the chance that it is a loss. A `victim` is the state of its key.
    #[inline]
    fn on_miss(
        &mut self,
        call: Call,
        victim: Option<AccessState>,
        now: Time,
        load: f32,
        cost: f32,
    ) -> f32 {
        let tally = &mut self.tallies[call as usize];
        tally.add(Tally { lost: 0.0, missed: cost, missed_load: load, misses: 1.0 });
        let Some(state) = victim else { return 0.0 };
        let loss = self.lru.remove(state.epoch(), now.epoch(), load);
        tally.lost += loss * cost;
        self.tolerated_loss -= loss * cost;
        loss
    }

    #[inline]
    pub(super) fn on_filled_miss(
        &mut self,
        call: Call,
        victim: Option<AccessState>,
        now: Time,
        charge: Charge,
    ) {
        // A value that has yet to be weighed has a weight of 0.
        let load = if charge.weight > 0 { load(charge) } else { self.victim_load };
        self.on_miss(call, victim, now, load, cost(charge));
    }

    /// Says whether LRU still has the key, so that missing it again would be another loss.
    pub(super) fn on_unfilled_miss(
        &mut self,
        call: Call,
        victim: Option<AccessState>,
        now: Time,
    ) -> bool {
        self.unfilled += i32::from(call == Call::Get);
        let loss = self.on_miss(call, victim, now, self.victim_load, self.victim_cost);
        let is_kept = call == Call::Get && loss > 0.5;
        if is_kept {
            self.lru.push(now.epoch(), self.victim_load);
        }
        is_kept
    }

    /// An insert fills a miss that other calls have followed.
    pub(super) fn on_late_fill(&mut self) {
        self.unfilled = self.unfilled.saturating_sub(1);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn on_admit(&mut self, state: AccessState, charge: Charge) {
        self.hold(charge);
        self.push(state.epoch(), load(charge));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn on_evict(&mut self, state: AccessState, now: Time, charge: Charge) {
        self.stage = Stage::Evicting;
        let held = self.held_load;
        self.lru.capacity = if held > self.least_capacity { held } else { self.least_capacity };
        self.release(charge);
        if charge != Charge::PLAIN && self.lru.surely_holds(state.epoch(), now.epoch()) {
            (self.victim_load, self.victim_cost) = (load(charge), cost(charge));
        }
    }

    #[inline]
    fn hold(&mut self, charge: Charge) {
        self.held += Size::one(charge.weight);
        self.held_load += load(charge);
    }

    #[inline]
    fn release(&mut self, charge: Charge) {
        self.held.entries -= 1;
        self.held.weight -= charge.weight;
        // Taking a heavy entry off the sum would leave mostly its rounding error.
        self.held_load =
            if charge.weight == 0 { self.held_load - load(charge) } else { load_of(self.held) };
    }

    /// An entry leaves as it would leave LRU too.
    pub(super) fn on_remove(&mut self, state: AccessState, now: Time, charge: Charge) {
        self.release(charge);
        self.lru.remove(state.epoch(), now.epoch(), load(charge));
    }

    /// An entry comes in that was last used some time ago.
    pub(super) fn on_restore(&mut self, state: AccessState, now: Time, charge: Charge) {
        self.hold(charge);
        self.lru.insert(state.epoch(), now.epoch(), load(charge));
    }
}

impl Guard {
    /// Begins to follow the `sample`, as if LRU held what the `table` does.
    pub(super) fn new(table: &impl Entries, sample: Sample, now: Time) -> Self {
        let mut guard = Self {
            held: Size::ZERO,
            held_load: 0.0,
            tallies: Default::default(),
            accounts: Default::default(),
            tolerated_loss: 0.0,
            protection: 0.0,
            needs_eager_hits: false,
            stage: Stage::Filling,
            turnovers_without_wins: 0.0,
            evicted_unseen: 0.0,
            mean_load: load_of(table.size()) / table.len().max(1) as f32,
            mean_cost: 0.0,
            victim_load: load(Charge::PLAIN),
            victim_cost: cost(Charge::PLAIN),
            unfilled: 0,
            fill_share: 1.0,
            least_capacity: 0.0,
            lru: ShadowLru::new(now.epoch()),
        };
        for (slot, meta) in table.metas().filter(|(_, meta)| sample.has(meta.hash)) {
            let charge = table.charge(slot);
            (guard.victim_load, guard.victim_cost) = (load(charge), cost(charge));
            guard.on_restore(AccessState(meta.state), now, charge);
            guard.mean_cost += (cost(charge) - guard.mean_cost) / guard.held.entries as f32;
        }
        guard
    }

    /// All entries have gone. The accounts stay, since the model does.
    pub(super) fn clear(&mut self, now: Time) {
        let capacity = self.lru.capacity;
        (self.held, self.held_load, self.lru) = (Size::ZERO, 0.0, ShadowLru::new(now.epoch()));
        self.lru.capacity = capacity;
    }

    /// The shards of a cache hold about equal numbers of entries, and so unequal weights. One that has
    /// too little weight would seem to do well beside an LRU of its own size. So it is compared with
    /// an LRU of its fair share, plus as much as may fall on it by chance.
    fn least_capacity(&self, config: &Config, shard: Size) -> f32 {
        if !config.is_weighted || config.shards == 1 {
            return 0.0;
        }
        let share = config.shard_capacity() as f32;
        let followed = if self.held == shard { 1.0 } else { self.held_load / load_of(shard) };
        followed * (share + CHANCE_DEVIATIONS * math::sqrt(share) * math::sqrt(self.mean_load))
    }

    /// The most ticks that may pass until `settle` is called again.
    pub(super) fn longest_interval(&self, now: Time) -> u32 {
        self.lru.ticks_left(now.epoch())
    }

    #[inline]
    pub(super) fn is_due(&self) -> bool {
        self.tolerated_loss < 0.0
    }

    /// This `share` of the whole cache has been evicted since the accounts were last settled.
    pub(super) fn count_evictions(&mut self, share: f32) {
        let is_seen = self.stage == Stage::Evicting;
        self.evicted_unseen = if is_seen { 0.0 } else { self.evicted_unseen + share };
    }

    /// Books the calls of the last `turnovers`, and sets the protection by the worst account.
    pub(super) fn settle(&mut self, config: &Config, shard: Size, turnovers: f32, now: Time) {
        self.lru.maintain(now.epoch());
        self.held_load = load_of(self.held);
        let mut sums = mem::take(&mut self.tallies);
        for at in 1..sums.len() {
            let earlier = sums[at - 1];
            sums[at].add(earlier);
        }
        let [gets, _, all] = sums;
        let blend = |mean: f32, sum: f32| (mean * MEAN_MEMORY + sum) / (MEAN_MEMORY + all.misses);
        self.mean_load = blend(self.mean_load, all.missed_load);
        self.mean_cost = blend(self.mean_cost, all.missed);
        let fills = gets.misses - mem::take(&mut self.unfilled) as f32;
        self.fill_share =
            ((self.fill_share * FILL_MEMORY + fills) / (FILL_MEMORY + gets.misses)).min(1.0);

        self.least_capacity = self.least_capacity(config, shard);
        let scale = Scale {
            noise: NOISE / math::sqrt(config.shards as f32) * self.mean_cost,
            horizon: self.lru.horizon(now.epoch()).min(TURNOVER) as f32 / TURNOVER as f32,
            entries: self.held_load / self.mean_load.max(load(Charge::PLAIN)),
            mean_cost: self.mean_cost,
            stage: self.stage,
        };
        (self.protection, self.tolerated_loss) = (0.0, f32::MAX);
        for (account, sum) in self.accounts.iter_mut().zip(sums) {
            account.settle(sum, turnovers, scale);
            self.protection = self.protection.max(account.protection());
            self.tolerated_loss = self.tolerated_loss.min(account.tolerated_loss());
        }
        if self.protection >= 1.0 {
            self.tolerated_loss = f32::MAX;
        }
        // A cache that only hits keeps its fast hits.
        self.needs_eager_hits = self.protection >= EAGER_FROM && self.stage == Stage::Evicting;
        if self.stage == Stage::Evicting {
            self.turnovers_without_wins += turnovers;
            self.stage = Stage::Resting;
        }
        if all.lost < 0.0 {
            self.turnovers_without_wins = 0.0;
        }
        if self.turnovers_without_wins > PATIENCE || self.evicted_unseen > MOST_UNSEEN {
            self.protection = self.protection.max(PROTECTION_WITHOUT_WINS);
        }
    }

    /// The entries that are younger than this many ticks are protected.
    pub(super) fn protected_age(&self, now: Time) -> u32 {
        if self.protection >= 1.0 {
            return u32::MAX;
        }
        (self.protection * self.lru.horizon(now.epoch()) as f32) as u32
    }

    pub(super) fn validate(&self, table: &impl Entries, sample: Sample) {
        let followed = table.metas().filter(|(_, meta)| sample.has(meta.hash));
        let held =
            followed.fold(Size::ZERO, |sum, (slot, _)| sum + Size::one(table.charge(slot).weight));
        assert_eq!(self.held, held, "the guard has lost count of its entries");
        let mut debts = self.accounts.iter().map(|account| account.debt);
        assert!(debts.all(f32::is_finite), "a debt is not a number");
    }
}
