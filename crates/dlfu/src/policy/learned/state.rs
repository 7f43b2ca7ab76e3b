//! What the policy keeps of a key, in 32 bits: when it was last used, how often, and after how long
//! a gap. From that follow the key's class and the bucket of its age.

use pqueue_core::hint::cold_path;

use crate::math;

/// This many ticks make a turnover, in which a cache evicts as much as it holds. With that unit of
/// time, all tables hold for any size.
pub(super) const TURNOVER: u32 = 512;
/// This many ticks make an epoch. History and the guard keep times only to the epoch.
pub(super) const EPOCH: u32 = 8;
/// Ages fall in buckets, two an octave.
pub(super) const BUCKETS: usize = 28;
/// Greater ages are cut down to this. The time wraps around in four times as long.
pub(super) const MAX_AGE: u32 = 256 * TURNOVER - 3;

/// A count falls to 1/e in this many turnovers.
pub(super) const TIME_CONSTANT: f64 = 32.0;
/// A reuse adds 1 to a count only after a gap of this many turnovers, so a burst counts about once.
const BURST: f64 = 0.42;
/// A reuse without any gap adds this much.
const LEAST_GAIN: f64 = 0.02;

/// The first class has the keys that were only missed, and the second those that were only written.
/// The keys that were reused follow, by the level of their count and then by their latest gap.
pub(super) const MISSED: usize = 0;
pub(super) const WRITTEN: usize = 1;
pub(super) const REUSED: usize = 2;
pub(super) const CLASSES: usize = REUSED + SPLIT_LEVELS * GAPS + LEVELS - SPLIT_LEVELS;
/// A key of a higher level has had so many gaps that the latest tells little.
pub(super) const SPLIT_LEVELS: usize = 4;
pub(super) const LEVELS: usize = LEVEL_STARTS.len() + 1;
pub(super) const GAPS: usize = GAP_STARTS.len() + 1;
const LEVEL_STARTS: [f64; 5] = [1.3, 2.7, 5.2, 9.0, 13.0];
/// The gaps are split at these numbers of turnovers.
const GAP_STARTS: [f64; 2] = [0.6, 2.5];

const TIME_SHIFT: u32 = 13;
const MARK: u32 = 1 << 12;
const GAP_SHIFT: u32 = 10;
const MAX_EXCESS: u32 = (1 << GAP_SHIFT) - 1;
/// This stands for a count of 1.
const ONE: u32 = 32;

/// | bits, from the top | hold |
/// |--:|---|
/// | 19 | the time of the last access |
/// | 1 | a mark, which says that the entry has been used since it was queued |
/// | 2 | the length of the latest gap between accesses, or 0 if there was none |
/// | 10 | by how much the count exceeds 1, or without a gap the class |
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AccessState(pub(crate) u32);

/// For how long a key has waited for a reuse, and in which class. That is all that the model knows.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub(super) class: usize,
    pub(super) age: u32,
}

/// The number of an epoch. It wraps around with the time.
pub(super) type Epoch = u16;

/// The time as a state has it, with all lower bits set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Time(u32);

impl Time {
    /// The clock has 45 bits below a tick.
    pub(super) const TICK: u64 = 1 << (32 + TIME_SHIFT);

    #[inline]
    pub(super) const fn of(clock: u64) -> Self {
        Self((clock >> 32) as u32 | ((1 << TIME_SHIFT) - 1))
    }

    #[inline]
    pub(super) fn bits(self) -> u32 {
        self.0 >> TIME_SHIFT << TIME_SHIFT
    }

    #[inline]
    pub(super) fn epoch(self) -> Epoch {
        ((self.0 >> TIME_SHIFT) / EPOCH) as Epoch
    }
}

/// Takes the bucket from the exponent and the first bit of the fraction of a float.
#[inline]
pub(super) fn bucket(age: u32) -> usize {
    let bits = ((age + 2) as i32 as f32).to_bits();
    ((bits >> 22).wrapping_sub(256) as usize).min(BUCKETS - 1)
}

/// The age at which a bucket starts, in ticks.
#[inline]
pub(super) const fn first_age_of(bucket: usize) -> u32 {
    ((2 + bucket as u32 % 2) << (bucket / 2)) - 2
}

/// The same in turnovers.
pub(super) const fn start_of(bucket: usize) -> f32 {
    first_age_of(bucket) as f32 / TURNOVER as f32
}

/// A range of ages, in a form that is quick to test.
#[derive(Clone, Copy)]
pub(super) struct AgeRange {
    start: u32,
    len: u32,
}

impl AgeRange {
    pub(super) const EMPTY: Self = Self { start: 0, len: 0 };

    /// The ages in a bucket. Those that only `bucket` adds to the last one are left out.
    #[inline]
    pub(super) fn of_bucket(bucket: usize) -> Self {
        const STARTS: [u32; BUCKETS + 1] = {
            let (mut starts, mut at) = ([0; BUCKETS + 1], 0);
            while at <= BUCKETS {
                starts[at] = first_age_of(at) << TIME_SHIFT;
                at += 1;
            }
            starts
        };
        Self { start: STARTS[bucket], len: STARTS[bucket + 1] - STARTS[bucket] }
    }

    #[inline]
    pub(super) fn has(self, state: AccessState, now: Time) -> bool {
        now.0.wrapping_sub(state.0).wrapping_sub(self.start) < self.len
    }
}

/// Tells in one step whether a state is marked, and younger than some power of two.
#[derive(Clone, Copy)]
pub(super) struct RecentWindow(u32);

impl RecentWindow {
    /// This has only the highest count, within the tick of its last hit.
    pub(super) const CLOSED: Self = Self(u32::MAX);

    pub(super) const fn of(ticks: u32) -> Self {
        Self(!(ticks - 1) << TIME_SHIFT | MARK)
    }

    #[inline]
    pub(super) fn has(self, state: AccessState, now: Time) -> bool {
        // Below the age, the difference has the state's bits inverted.
        now.0.wrapping_sub(state.0) & self.0 == 0
    }
}

/// What a reuse after a gap in one bucket does to a count, in 16 bits of fraction.
#[derive(Clone, Copy)]
struct Step {
    kept: u32,
    /// The gap's bits and the mark lie above the gain, so that one addition sets all three.
    gained: u32,
}

/// e to the power of −`x`, to six digits for an `x` up to 10. The standard one is not `const`.
pub(super) const fn decay(x: f64) -> f64 {
    let small = x / 65_536.0;
    let mut power = 1.0 / (1.0 + small + small * small / 2.0);
    let mut squarings = 0;
    while squarings < 16 {
        power *= power;
        squarings += 1;
    }
    power
}

pub(super) const fn first_class_of(level: usize) -> usize {
    let split = if level < SPLIT_LEVELS { level } else { SPLIT_LEVELS };
    REUSED + split * GAPS + level - split
}

/// How many of `starts` are at most `number`.
const fn rank_among(number: f64, starts: &[f64]) -> usize {
    match starts {
        [first, rest @ ..] if *first <= number => 1 + rank_among(number, rest),
        _ => 0,
    }
}

/// The steps by bucket.
static STEPS: [Step; BUCKETS] = {
    let mut steps = [Step { kept: 0, gained: 0 }; BUCKETS];
    let mut at = 0;
    while at < BUCKETS {
        let gap = (start_of(at) + start_of(at + 1)) as f64 / 2.0;
        let kept = decay(gap / TIME_CONSTANT);
        let gained = (kept + (gap / BURST + LEAST_GAIN).min(1.0) - 1.0) * ONE as f64 + 0.5;
        let flags = (1 + rank_among(gap, &GAP_STARTS) as u32) << GAP_SHIFT | MARK;
        steps[at] = Step {
            // So little is kept that no count overflows.
            kept: (kept.min(1.0 - (gained - 0.9) / MAX_EXCESS as f64) * 65_536.0) as u32,
            gained: (gained * 65_536.0) as u32 + (flags << 16),
        };
        at += 1;
    }
    steps
};

/// The steps for most gaps, by the age in units of this many ticks. Finding the bucket takes longer.
const STEP_WIDTH: u32 = 16;
static STEPS_BY_AGE: [Step; 512] = {
    let (mut steps, mut at, mut bucket) = ([STEPS[0]; 512], 0, 0);
    while at < steps.len() {
        while first_age_of(bucket + 1) <= at as u32 * STEP_WIDTH {
            bucket += 1;
        }
        steps[at] = STEPS[bucket];
        at += 1;
    }
    steps
};

/// The classes, by the gap and all but the lowest two bits of the count.
static CLASS_OF: [u8; 1_024] = {
    let mut classes = [WRITTEN as u8; 1_024];
    classes[0] = MISSED as u8;
    let mut at = 256;
    while at < classes.len() {
        let count = 1.0 + (at % 256 * 4 + 2) as f64 / ONE as f64;
        let level = rank_among(count, &LEVEL_STARTS);
        let gap = if level < SPLIT_LEVELS { at / 256 - 1 } else { 0 };
        classes[at] = (first_class_of(level) + gap) as u8;
        at += 1;
    }
    classes
};

impl AccessState {
    /// The state of a key whose first access is a miss.
    #[inline]
    pub(super) fn missed(now: Time) -> Self {
        Self(now.bits())
    }

    /// The state of a key whose first access is an insert.
    #[inline]
    pub(super) fn written(now: Time) -> Self {
        Self(now.bits() | (WRITTEN as u32) << 2)
    }

    /// The nearest state to a decayed count of which no more is known.
    pub(super) fn from_count(count: f64, now: Time) -> Self {
        let exact = (count - 1.0) * f64::from(ONE);
        let below = (exact as u32).min(MAX_EXCESS);
        let excess = (below + u32::from(f64::from(below) < exact)).min(MAX_EXCESS);
        let state = Self(if excess > 0 { 2 << GAP_SHIFT | excess } else { 0 });
        let age =
            math::ln((state.undecayed() / count).max(1.0)) * TIME_CONSTANT * f64::from(TURNOVER);
        state.with_age(((age + 0.5) as u32).min(MAX_AGE), now)
    }

    #[inline]
    pub(super) fn age(self, now: Time) -> u32 {
        now.0.wrapping_sub(self.0) >> TIME_SHIFT
    }

    #[inline]
    pub(super) fn wait(self, now: Time) -> Wait {
        Wait { class: self.class(), age: self.age(now) }
    }

    /// The epoch of the last access.
    #[inline]
    pub(super) fn epoch(self) -> Epoch {
        Time(self.0).epoch()
    }

    #[inline]
    pub(super) fn with_age(self, age: u32, now: Time) -> Self {
        Self(now.bits().wrapping_sub(age << TIME_SHIFT) | self.0 & ((1 << TIME_SHIFT) - 1))
    }

    #[inline]
    pub(super) fn class(self) -> usize {
        usize::from(CLASS_OF[(self.0 as usize >> 2) % CLASS_OF.len()]) % CLASSES
    }

    #[inline]
    pub(super) fn is_marked(self) -> bool {
        self.0 & MARK != 0
    }

    #[inline]
    pub(super) fn marked(self) -> Self {
        Self(self.0 | MARK)
    }

    #[inline]
    pub(super) fn unmarked(self) -> Self {
        Self(self.0 & !MARK)
    }

    /// The marked state after a reuse.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn reused(self, now: Time) -> Self {
        let age = self.age(now);
        let step = STEPS_BY_AGE.get((age / STEP_WIDTH) as usize).unwrap_or_else(|| {
            cold_path();
            &STEPS[bucket(age)]
        });
        Self(now.bits() | ((self.0 & MAX_EXCESS) * step.kept + step.gained) >> 16)
    }

    fn undecayed(self) -> f64 {
        let excess = if self.class() < REUSED { 0 } else { self.0 & MAX_EXCESS };
        1.0 + f64::from(excess) / f64::from(ONE)
    }

    pub(super) fn count(self, now: Time) -> f64 {
        self.undecayed() * decay(f64::from(self.age(now)) / f64::from(TURNOVER) / TIME_CONSTANT)
    }

    /// Packs the state into the top 20 bits, for history. They hold the time without its lowest and
    /// its highest three bits, the gap, and the count as a float with three bits of fraction.
    #[inline]
    pub(super) fn packed(self) -> u32 {
        self.0 >> 16 << 19 | u32::from(PACKED_OF[(self.0 as usize >> 2) % PACKED_OF.len()]) << 12
    }

    /// Gives what `unpacked` and `wait` do, in fewer steps.
    #[inline]
    pub(super) fn packed_wait(packed: u32, now: Time) -> Wait {
        let class = usize::from(PACKED_CLASS_OF[(packed as usize >> 12) % PACKED_CLASS_OF.len()]);
        Wait { class: class % CLASSES, age: (now.0 << 3 | 0x7ffff).wrapping_sub(packed) >> 19 << 3 }
    }

    /// The state must have been packed less than 128 turnovers ago.
    #[inline]
    pub(super) fn unpacked(packed: u32, now: Time) -> Self {
        let age = Self::packed_wait(packed, now).age;
        Self(UNPACKED_OF[(packed as usize >> 12) % UNPACKED_OF.len()].into()).with_age(age, now)
    }
}

/// The gap and the count in 7 bits, by the same bits as `CLASS_OF`.
static PACKED_OF: [u8; 1_024] = {
    let mut codes = [0; 1_024];
    let mut at = 0;
    while at < codes.len() as u32 {
        let level = (((at % 256 * 4 + ONE) as f32).to_bits() - (ONE as f32).to_bits()) >> 20;
        codes[at as usize] = (at / 256 * 32 + if level < 32 { level } else { 31 }) as u8;
        at += 1;
    }
    codes
};

/// The middle of the counts that each code stands for.
static UNPACKED_OF: [u16; 128] = {
    let mut states = [0; 128];
    let mut code = 0;
    while code < states.len() as u32 {
        let count = f32::from_bits((ONE as f32).to_bits() + ((code % 32) << 20) + (1 << 19));
        states[code as usize] = ((code / 32) << GAP_SHIFT | (count as u32 - ONE)) as u16;
        code += 1;
    }
    states
};

static PACKED_CLASS_OF: [u8; 128] = {
    let (mut classes, mut code) = ([0; 128], 0);
    while code < classes.len() {
        classes[code] = CLASS_OF[UNPACKED_OF[code] as usize >> 2];
        code += 1;
    }
    classes
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_age_lies_in_its_bucket() {
        for age in 0..63 * TURNOVER {
            let turnovers = age as f32 / TURNOVER as f32;
            assert!((start_of(bucket(age))..start_of(bucket(age) + 1)).contains(&turnovers));
            let state = AccessState(MARK | (age % MAX_EXCESS)).with_age(age, Time::of(0));
            let ranges = (0..BUCKETS).filter(|&at| AgeRange::of_bucket(at).has(state, Time::of(0)));
            assert!(ranges.eq([bucket(age)]));
        }
    }

    #[test]
    fn only_a_marked_and_young_state_is_recent() {
        let now = Time::of(5 * Time::TICK);
        for (age, bits) in
            (0..100).flat_map(|age| [0, 77, MARK, 2 * MARK - 1].map(|bits| (age, bits)))
        {
            let state = AccessState(bits).with_age(age, now);
            assert_eq!(RecentWindow::of(32).has(state, now), age < 32 && state.is_marked());
        }
    }

    #[test]
    fn an_age_is_right_across_the_wrap_of_the_clock() {
        let state = AccessState::missed(Time::of(u64::MAX - 4 * Time::TICK));
        assert_eq!(state.age(Time::of(7 * Time::TICK)), 12);
    }

    #[test]
    fn packing_keeps_the_class_of_a_new_key_and_any_count_up_to_16_within_a_tenth() {
        let now = Time::of(0);
        for state in [AccessState::missed(now), AccessState::written(now)] {
            assert_eq!(AccessState::unpacked(state.packed(), now).class(), state.class());
        }
        for excess in 0..15 * ONE {
            let state = AccessState(1 << GAP_SHIFT | excess);
            assert!(
                (AccessState::unpacked(state.packed(), now).count(now) / state.count(now) - 1.0)
                    .abs()
                    < 0.1
            );
        }
    }

    #[test]
    fn no_count_overflows_into_the_gap() {
        let now = Time::of(0);
        for age in 0..4 * MAX_AGE {
            let [low, high] =
                [0, MAX_EXCESS].map(|excess| AccessState(excess).with_age(age, now).reused(now));
            assert_eq!(low.0 >> GAP_SHIFT, high.0 >> GAP_SHIFT);
        }
    }

    #[test]
    fn decay_is_the_exponential() {
        for x in [0.0, 1e-4, 0.3, 1.0, 10.0] {
            assert!((decay(x) / f64::exp(-x) - 1.0).abs() < 1e-6);
        }
    }
}
