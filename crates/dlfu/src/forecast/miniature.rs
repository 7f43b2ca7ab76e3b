//! A miniature cache: a shard without keys or values, which replays the calls on a sample of keys.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};

use pqueue_core::{Backend, Order};

use crate::callbacks::Removals;
use crate::config::Config;
use crate::expiry::{Now, TimeSource};
use crate::insert_options::Prepared;
use crate::key::KeyHash;
use crate::shard::{EXPIRED_PER_CALL, OwnLimit, Shard, Write};
use crate::{Count, DefaultBackend};

/// What was done with a key, as it bears on a cache of any size.
#[derive(Clone, Copy)]
pub(crate) enum Call {
    Get,
    /// A get that the real cache hit. One that misses would go on to load this.
    GetOrLoad(Prepared),
    /// A write that is needless where the key is cached, such as that after a miss.
    Fill(Prepared),
    Write(Prepared),
    /// A write that changes a cached entry, and brings no key in.
    Change(Prepared),
    Remove,
}

impl Call {
    pub(super) fn is_get(self) -> bool {
        matches!(self, Self::Get | Self::GetOrLoad(_))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Event {
    /// It is made so that its `lot` is the forecaster's.
    pub(super) hash: KeyHash,
    pub(super) call: Call,
    pub(super) now: Option<Now>,
}

/// It is a trait so that only a program that asks for a forecast contains the miniatures' code.
pub(crate) trait Miniature: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Returns the number of gets that missed.
    fn replay(&mut self, events: &[Event]) -> u32;

    /// Takes another capacity or decay, and drops the keys whose lot is above `last_lot`.
    fn adjust(&mut self, config: &Config, last_lot: u32, now: Option<Now>);

    fn clear(&mut self);

    fn bytes(&self) -> usize;

    fn boxed_clone(&self) -> Box<dyn Miniature>;
}

pub(crate) type NewMiniature = fn(Config, &TimeSource, Option<Now>) -> Box<dyn Miniature>;

#[inline]
pub(crate) fn new_miniature(
    config: Config,
    time: &TimeSource,
    now: Option<Now>,
) -> Box<dyn Miniature> {
    type DefaultOrder = <DefaultBackend as Backend<Count>>::Order;
    let mut shard = Shard::<(), (), DefaultOrder>::new(config, None, time, now);
    shard.limit = config.limit::<DefaultOrder>();
    Box::new(shard)
}

impl Clone for Box<dyn Miniature> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

/// A miniature knows a key by its hash alone.
fn any_key(_: &()) -> bool {
    true
}

impl<O> Miniature for Shard<(), (), O>
where
    O: Order<Priority = Count> + Clone + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
{
    fn replay(&mut self, events: &[Event]) -> u32 {
        let mut misses = 0;
        for &Event { hash, call, now } in events {
            if let Some(now) = now.filter(|&now| self.has_expired(now)) {
                self.expire_some(now, EXPIRED_PER_CALL, &mut None);
                self.find(hash, any_key, Some(now), &mut None);
            }
            let is_get = call.is_get();
            if is_get && self.get(hash, any_key, now).is_some() {
                continue;
            }
            misses += u32::from(is_get);
            let cached = self.find(hash, any_key, now, &mut None);
            match (call, cached) {
                (Call::Get, _) | (Call::Fill(_), Some(_)) | (Call::Change(_), None) => {}
                (Call::GetOrLoad(prepared) | Call::Fill(prepared) | Call::Write(prepared), _) => {
                    let mut write = Write::new(hash, (), (), prepared);
                    let is_plain = now.is_none() && prepared.is_plain() && self.is_plain();
                    if !is_plain || self.try_replace_victim(&mut write).is_none() {
                        self.apply(cached, &mut write, now, &mut OwnLimit::<false>, &mut None);
                    }
                }
                (Call::Change(prepared), _) => {
                    let mut write = Write { hash, key: None, value: None, prepared };
                    self.apply(cached, &mut write, now, &mut OwnLimit::<false>, &mut None);
                }
                (Call::Remove, _) => _ = self.remove_key(hash, cached),
            }
        }
        misses
    }

    fn adjust(&mut self, config: &Config, last_lot: u32, now: Option<Now>) {
        let dropped: Vec<_> =
            self.slots().filter(|&slot| self.entry(slot).meta.hash.lot() > last_lot).collect();
        dropped.into_iter().for_each(|slot| self.remove(slot).0);
        if config.decay != self.config().decay {
            self.set_decay(config.decay, now);
        }
        if config.capacity != self.config().capacity {
            self.begin_resize(config.capacity);
            self.limit = config.limit::<O>();
            self.evict_excess(now, &mut None);
            self.end_resize(false);
        }
        self.compact_if_vacant(self.size().entries as usize / 16);
    }

    fn clear(&mut self) {
        self.drain(None, &mut Removals::new());
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.allocated_bytes()
    }

    fn boxed_clone(&self) -> Box<dyn Miniature> {
        Box::new(self.clone())
    }
}
