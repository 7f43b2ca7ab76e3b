//! The plain decaying-LFU policy over the counters of `dlfu-counters`: eager, with a queue as
//! history, and as much history as capacity.

use std::collections::HashMap;
use std::f64::consts::LN_2;
use std::num::NonZeroU64;

use dlfu_counters::{FixedCount, Halving, Periodic, Stamped, TimeConstant};
use foldhash::fast::FixedState;
use pqueue_core::{Backend, Handle, PQueue, Queue};

use crate::online::Online;
use crate::options::Options;
use crate::{AnyBackend, BackendKind, BackendVisitor, Error, Setup, Simulator};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Counter {
    Stamped,
    Periodic,
    Fixed,
}

#[derive(Clone, Debug)]
pub(crate) struct CounterOptions {
    counter: Counter,
    t: f64,
    /// The interval, counted in accesses.
    interval: Option<NonZeroU64>,
}

/// How counts grow and decay. A queue's priority is the count itself, but for a stamped one.
enum Decay {
    Stamped(TimeConstant),
    Periodic(Periodic),
    Fixed(Halving),
}

/// A queue of keys on any backend.
trait Ranking: Send {
    fn len(&self) -> usize;
    fn push(&mut self, key: u64, rank: f64) -> Handle;
    fn pull(&mut self) -> Option<(u64, f64)>;
    fn remove(&mut self, entry: Handle) -> f64;
    fn update(&mut self, entry: Handle, new: &mut dyn FnMut(f64) -> f64);
    fn update_all(&mut self, new: &dyn Fn(f64) -> f64);
}

impl<Q: PQueue<Key = u64, Priority = f64> + Send> Ranking for Q {
    fn len(&self) -> usize {
        PQueue::len(self)
    }
    fn push(&mut self, key: u64, rank: f64) -> Handle {
        PQueue::push(self, key, rank)
    }
    fn pull(&mut self) -> Option<(u64, f64)> {
        PQueue::pull(self)
    }
    fn remove(&mut self, entry: Handle) -> f64 {
        self.pull_entry(entry).map_or(0.0, |(_, rank)| rank)
    }
    fn update(&mut self, entry: Handle, new: &mut dyn FnMut(f64) -> f64) {
        if let Some((_, &old)) = self.peek_entry(entry) {
            self.set_priority(entry, new(old));
        }
    }
    fn update_all(&mut self, new: &dyn Fn(f64) -> f64) {
        PQueue::update_all(self, |_, &old| new(old));
    }
}

struct NewRanking;

impl BackendVisitor for NewRanking {
    type Output = Box<dyn Ranking>;

    fn visit<B: AnyBackend>(self) -> Box<dyn Ranking> {
        Box::new(Queue::<u64, <B as Backend<f64>>::Order>::new())
    }
}

#[derive(Clone, Copy)]
struct Known {
    cached: bool,
    entry: Handle,
    stamped: Stamped,
}

struct CounterCache {
    decay: Decay,
    now: u64,
    known: HashMap<u64, Known, FixedState>,
    cache: Box<dyn Ranking>,
    history: Box<dyn Ranking>,
    capacity: usize,
}

impl CounterOptions {
    pub(crate) fn parse(counter: Counter, options: &mut Options<'_>) -> Result<Self, Error> {
        // The passes of the last two take O(N) time, so they too need a least time constant.
        let t =
            options.take("t", "0.01 or more, or inf", |t| t.parse().ok().filter(|t| *t >= 0.01))?;
        let interval = match counter {
            Counter::Periodic => {
                options.take("interval", "a number of accesses", |n| n.parse().ok())?
            }
            _ => None,
        };
        Ok(Self { counter, t: t.unwrap_or(4.0), interval })
    }

    pub(crate) fn simulator(
        &self,
        setup: &Setup,
        backend: BackendKind,
    ) -> Result<Box<dyn Simulator>, Error> {
        if !backend.is_exact() {
            return Err(Error::Invalid(format!(
                "these counters need an exact backend, which {backend} is not"
            )));
        }
        if setup.capacity >= backend.max_len() && backend.max_len() < pqueue_core::MAX_LEN {
            return Err(Error::Invalid(format!(
                "{backend} holds at most {} entries",
                backend.max_len()
            )));
        }
        let accesses = self.t * setup.capacity.max(1) as f64;
        let t = TimeConstant::new(accesses).map_err(|error| Error::Invalid(error.to_string()))?;
        let scaled = |n: NonZeroU64| {
            NonZeroU64::new((n.get() as f64 * setup.sample) as u64).unwrap_or(NonZeroU64::MIN)
        };
        let decay = match self.counter {
            Counter::Stamped => Decay::Stamped(t),
            Counter::Periodic => Decay::Periodic(
                self.interval.map_or(Periodic::new(t), |n| Periodic::with_interval(t, scaled(n))),
            ),
            Counter::Fixed => Decay::Fixed(Halving::new(
                NonZeroU64::new((accesses * LN_2) as u64).unwrap_or(NonZeroU64::MIN),
            )),
        };
        let (known, [cache, history]) =
            (HashMap::with_hasher(setup.hasher()), [(); 2].map(|()| backend.visit(NewRanking)));
        Ok(CounterCache { decay, now: 0, known, cache, history, capacity: setup.capacity }
            .boxed(setup))
    }
}

/// Applies `change` to a fixed-point count that a queue holds as a float, which is exact.
fn with_fixed(rank: f64, change: impl FnOnce(&mut FixedCount)) -> f64 {
    let mut count = FixedCount::from_bits(rank as u32);
    change(&mut count);
    count.to_bits().into()
}

impl Decay {
    /// The rank after an access.
    fn touch(&self, rank: f64, stamped: &mut Stamped, now: u64) -> f64 {
        match *self {
            Self::Stamped(t) => {
                stamped.touch(now, t);
                stamped.sort_key(t)
            }
            Self::Periodic(_) => rank + 1.0,
            Self::Fixed(_) => with_fixed(rank, FixedCount::touch),
        }
    }

    /// Lets an access pass. Returns what is to become of every rank, if anything.
    fn advance(&mut self) -> Option<Box<dyn Fn(f64) -> f64>> {
        Some(match self {
            Self::Stamped(_) => return None,
            Self::Periodic(schedule) => {
                schedule.advance(1).map(|factor| Box::new(move |rank| rank * factor))?
            }
            Self::Fixed(schedule) => {
                let times = schedule.advance(1)?;
                Box::new(move |rank| with_fixed(rank, |count| count.halve(times)))
            }
        })
    }
}

impl Online for CounterCache {
    fn get(&mut self, key: u64) -> bool {
        self.known.get(&key).is_some_and(|known| known.cached) && self.request(key, 1, 1.0)
    }

    fn insert(&mut self, key: u64, size: u64, cost: f64) {
        self.request(key, size, cost);
    }

    fn remove(&mut self, key: u64) {
        if let Some(known) = self.known.get(&key).filter(|known| known.cached) {
            self.cache.remove(known.entry);
            self.known.remove(&key);
        }
    }

    fn request(&mut self, key: u64, _: u64, _: f64) -> bool {
        self.now += 1;
        if let Some(decayed) = self.decay.advance() {
            self.cache.update_all(&decayed);
            self.history.update_all(&decayed);
        }
        let (rank, mut stamped) = match self.known.get_mut(&key) {
            Some(Known { cached: true, entry, stamped }) => {
                self.cache.update(*entry, &mut |rank| self.decay.touch(rank, stamped, self.now));
                return true;
            }
            Some(known) => (self.history.remove(known.entry), known.stamped),
            None if self.capacity == 0 => return false,
            None => (0.0, Stamped::default()),
        };
        if self.cache.len() >= self.capacity
            && let Some((victim, rank)) = self.cache.pull()
        {
            let entry = self.history.push(victim, rank);
            self.known
                .entry(victim)
                .and_modify(|known| *known = Known { cached: false, entry, ..*known });
        }
        if self.history.len() > self.capacity
            && let Some((forgotten, _)) = self.history.pull()
        {
            self.known.remove(&forgotten);
        }
        let entry = self.cache.push(key, self.decay.touch(rank, &mut stamped, self.now));
        self.known.insert(key, Known { cached: true, entry, stamped });
        false
    }
}
