use dlfu::{Backend, Builder, Cache, Count, Decay, HistoryKind, Reorder};
use foldhash::fast::FixedState;

use crate::options::Options;
use crate::simulator::Online;
use crate::{AnyBackend, BackendVisitor, Error, Setup, Simulator};

/// The options of the policy `dlfu`. What is not given keeps the library's default.
#[derive(Clone, Debug)]
pub struct DlfuOptions {
    t: Option<f64>,
    history_kind: Option<HistoryKind>,
    /// As a multiple of the capacity.
    history_size: Option<f64>,
    reorder: Option<Reorder>,
}

impl DlfuOptions {
    pub(crate) fn parse(options: &mut Options<'_>) -> Result<Self, Error> {
        Ok(Self {
            t: options.time_constant()?,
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
        })
    }

    /// A builder with these options, and the capacity and seed of `setup`.
    pub fn builder<K, V, B: Backend<Count>>(&self, setup: &Setup) -> Builder<K, V, B, FixedState> {
        let mut builder = Cache::builder(setup.capacity).backend::<B>().hasher(setup.hasher());
        if let Some(t) = self.t {
            builder = builder.decay(Decay::time_constant(t));
        }
        if let Some(kind) = self.history_kind {
            builder = builder.history_kind(kind);
        }
        if let Some(size) = self.history_size {
            builder = builder.history((size * setup.capacity as f64) as usize);
        }
        builder.reorder(self.reorder.unwrap_or_default())
    }

    pub(crate) fn simulator(&self, setup: &Setup) -> Result<Box<dyn Simulator>, Error> {
        setup.backend.unwrap_or_default().visit(Build(self, setup))
    }
}

struct Build<'a>(&'a DlfuOptions, &'a Setup);

impl BackendVisitor for Build<'_> {
    type Output = Result<Box<dyn Simulator>, Error>;

    fn visit<B: AnyBackend>(self) -> Self::Output {
        Ok(self.0.builder::<u64, (), B>(self.1).build()?.boxed())
    }
}

impl<B: AnyBackend> Online for Cache<u64, (), B, FixedState> {
    #[inline]
    fn request(&mut self, key: u64) -> bool {
        let mut hit = true;
        self.get_or_insert_with(key, || hit = false);
        hit
    }
}
