use std::time::Duration;

use dlfu::{
    Backend, Builder, Cache, Count, Decay, HistoryKind, InsertOptions, ManualClock, Reorder,
};
use foldhash::fast::FixedState;

use crate::online::Online;
use crate::options::Options;
use crate::{AnyBackend, BackendVisitor, Error, Setup, Simulator};

/// Later times of a trace are not given to the cache, whose own time ends after 584 years.
const LATEST: Duration = Duration::from_nanos(u64::MAX / 2);

/// The options of the policy `dlfu`. What is not given keeps the library's default.
#[derive(Clone, Debug)]
pub struct DlfuOptions {
    decay: Option<Decay>,
    /// The half-life, if the decay is given in accesses.
    accesses: Option<f64>,
    /// Whether decay is in real time, on a clock that each request moves by a millisecond.
    clocked: bool,
    history_kind: Option<HistoryKind>,
    /// The size of the history, as a multiple of the capacity.
    history_size: Option<f64>,
    reorder: Option<Reorder>,
    /// Whether an entry's cost is its size, so that the cache seeks bytes and not hits.
    costs_size: bool,
}

impl DlfuOptions {
    pub(crate) fn parse(options: &mut Options<'_>) -> Result<Self, Error> {
        let t = options.take("t", "0 or more, or inf", |t| t.parse().ok().filter(|t| *t >= 0.0))?;
        let accesses = options.take("half-life", "a number of accesses above 0", |n| {
            n.parse().ok().filter(|n| *n > 0.0)
        })?;
        let millis = options.take("half-life-ms", "a whole number above 0", |n| {
            n.parse().ok().filter(|n| *n > 0)
        })?;
        let in_real_time = millis.map(Duration::from_millis).map(Decay::half_life);
        let rates =
            [t.map(Decay::time_constant), accesses.map(Decay::half_life_in_accesses), in_real_time];
        if rates.iter().flatten().count() > 1 {
            return Err(Error::Invalid(
                "give only one of t, half-life and half-life-ms".to_owned(),
            ));
        }
        Ok(Self {
            decay: rates.into_iter().flatten().next(),
            accesses,
            clocked: millis.is_some(),
            history_kind: options.take("history", "table, queue or fifo", |kind| match kind {
                "table" => Some(HistoryKind::Table),
                "queue" => Some(HistoryKind::Queue),
                "fifo" => Some(HistoryKind::Fifo),
                _ => None,
            })?,
            history_size: options.take("history-size", "a multiple of the capacity", |size| {
                size.parse().ok().filter(|size| *size >= 0.0)
            })?,
            reorder: options.take("reorder", "lazy or eager", |reorder| match reorder {
                "lazy" => Some(Reorder::Lazy),
                "eager" => Some(Reorder::Eager),
                _ => None,
            })?,
            costs_size: options.take("cost", "size", |it| (it == "size").then_some(()))?.is_some(),
        })
    }

    /// A builder with these options, and the capacity and seed of `setup`.
    pub fn builder<K, V, B: Backend<Count>>(&self, setup: &Setup) -> Builder<K, V, B, FixedState> {
        let mut builder = Cache::builder(setup.capacity).backend::<B>().hasher(setup.hasher());
        // A sample sees only its share of the accesses.
        let scaled = self.accesses.map(|n| Decay::half_life_in_accesses(n * setup.sample));
        if let Some(decay) = scaled.or(self.decay) {
            builder = builder.decay(decay);
        }
        if let Some(kind) = self.history_kind {
            builder = builder.history_kind(kind);
        }
        if let Some(size) = self.history_size {
            builder = builder.history((size * setup.capacity as f64) as usize);
        }
        builder.reorder(self.reorder.unwrap_or_default())
    }

    fn is_self_tuning(&self) -> bool {
        self.decay.is_none()
    }

    pub(crate) fn simulator(&self, setup: &Setup) -> Result<Box<dyn Simulator>, Error> {
        if setup.by_size && self.history_size.is_some() {
            return Err(Error::Invalid("history-size needs a capacity in entries".to_owned()));
        }
        setup.backend.unwrap_or_default().visit(Build(self, setup))
    }
}

struct Build<'a>(&'a DlfuOptions, &'a Setup);

impl BackendVisitor for Build<'_> {
    type Output = Result<Box<dyn Simulator>, Error>;

    fn visit<B: AnyBackend>(self) -> Self::Output {
        let Self(options, setup) = self;
        let (mut builder, clock) =
            (options.builder::<u64, u64, B>(setup), options.clocked.then(ManualClock::new));
        if setup.by_size {
            builder = builder.weigher(|_, &size| size);
        }
        let expiry = (setup.expires() && options.is_self_tuning()).then(OwnExpiry::default);
        if let Some(clock) = clock.as_ref().or(expiry.as_ref().map(|expiry| &expiry.clock)) {
            builder = builder.clock(clock.clone());
        }
        if let Some(time) = setup.time_to_live.filter(|&time| expiry.is_some() && time < LATEST) {
            builder = builder.time_to_live(time);
        }
        let step = Duration::try_from_secs_f64(1e-3 / setup.sample).unwrap_or(Duration::MAX);
        let costs_size = options.costs_size;
        Ok(Dlfu { cache: builder.build()?, clock, step, expiry, costs_size }.boxed(setup))
    }
}

/// The self-tuning policy takes a `remove` for a use of its key. So that it does not learn from
/// expiry as from a request, it gets the trace's times and lets its entries expire by itself.
#[derive(Default)]
struct OwnExpiry {
    clock: ManualClock,
    /// The time of the trace's first row.
    start: Option<f64>,
    /// That of an entry which is stored now.
    time_to_live: Option<Duration>,
}

struct Dlfu<B: Backend<Count>> {
    /// A value is its size.
    cache: Cache<u64, u64, B, FixedState>,
    clock: Option<ManualClock>,
    /// How far a request moves the clock.
    step: Duration,
    expiry: Option<OwnExpiry>,
    costs_size: bool,
}

impl<B: AnyBackend> Online for Dlfu<B> {
    #[inline]
    fn get(&mut self, key: u64) -> bool {
        if let Some(clock) = &self.clock {
            clock.advance(self.step);
        }
        self.cache.get(&key).is_some()
    }

    #[inline]
    fn insert(&mut self, key: u64, size: u64, cost: f64) {
        let mut options = InsertOptions::new().cost(cost).unwrap_or_default();
        if let Some(time) = self.expiry.as_ref().and_then(|expiry| expiry.time_to_live) {
            options = options.time_to_live(time);
        }
        self.cache.insert_with(key, size, options);
    }

    fn remove(&mut self, key: u64) {
        self.cache.remove(&key);
    }

    fn expire(&mut self, key: u64) {
        if self.expiry.is_some() {
            self.cache.purge_expired();
        }
        // This is for a time beyond the range of the clock, and for fixed decay.
        if self.expiry.is_none() || self.cache.contains_key(&key) {
            self.remove(key);
        }
    }

    /// The cache can only move a deadline by an insert.
    fn move_deadline(&mut self, key: u64, cost: f64) {
        if let Some(expiry) = &self.expiry
            && self.cache.expires_in(&key) != expiry.time_to_live.or(Some(Duration::MAX))
            && let Some(&size) = self.cache.peek(&key)
        {
            self.insert(key, size, cost);
        }
    }

    fn entries(&self) -> Option<usize> {
        Some(self.cache.len())
    }

    fn costs_size(&self) -> bool {
        self.costs_size
    }

    fn set_time(&mut self, now: f64, deadline: f64) {
        let Some(expiry) = &mut self.expiry else { return };
        let start = *expiry.start.get_or_insert(now);
        let [now, deadline] = [now, deadline]
            .map(|time| Duration::try_from_secs_f64(time - start).ok().filter(|&it| it < LATEST));
        now.inspect(|&now| expiry.clock.set(now));
        expiry.time_to_live = deadline.zip(now).map(|(deadline, now)| deadline - now);
    }
}
