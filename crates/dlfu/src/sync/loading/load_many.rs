//! Getting many keys with one call of the loader.
//!
//! A batch starts a load for each missing key that has none, and joins the loads of the rest. It runs
//! its own loads to their end before it waits for any other. So whoever is waited for is not waiting,
//! and batches cannot deadlock. If it takes a load over while it waits, it runs that one first too.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::hash::{BuildHasher, Hash};
use core::mem;
use core::pin::pin;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use pqueue_core::Order;

use super::{LoadManyFn, LoadingCache, poll_lazily};
use crate::insert_options::InsertOptions;
use crate::key::{KeyHash, matching};
use crate::load::{Finished, LoadReport};
use crate::sync::singleflight::{BorrowedGuard, Caller, Inbox, Progress, SharedError, Waiter};
use crate::{Backend, Count};

/// The error of a key that a bulk load has left out. Other batches share it, but a `get` loads anew.
struct Absent;

/// What a bulk load returns, and the options with which it is stored.
type Entries<K, V> = (Vec<(K, V)>, InsertOptions);

/// The distinct keys of a call.
struct Keys<'a, K> {
    list: Vec<(KeyHash, &'a K)>,
    /// The indices into the list.
    table: HashTable<usize>,
}

impl<'a, K: Eq> Keys<'a, K> {
    /// Returns the index of the key.
    fn add(&mut self, hash: KeyHash, key: &'a K) -> usize {
        let Self { list, table } = self;
        match table.entry(hash.widened(), |&at| list[at].1 == key, |&at| list[at].0.widened()) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                list.push((hash, key));
                *place.insert(list.len() - 1).get()
            }
        }
    }

    fn index_of(&self, hash: KeyHash, key: &K) -> Option<usize> {
        self.table.find(hash.widened(), |&at| self.list[at].1 == key).copied()
    }
}

/// Where a call stands with each of its distinct keys, by their indices.
struct Batch<'a, K, V, O: Order<Priority = Count>> {
    values: Vec<Option<V>>,
    started: Vec<(usize, BorrowedGuard<'a, K, V, O>)>,
    waiters: Vec<Option<Box<Waiter<'a, K, V, O>>>>,
    waiting: usize,
}

impl<'a, K, V, O: Order<Priority = Count>> Batch<'a, K, V, O> {
    fn record<E: Send + Sync + 'static>(
        &mut self,
        index: usize,
        progress: Progress<'a, &K, K, V, O>,
    ) -> Result<(), Arc<E>> {
        match progress {
            Progress::Found(value) => self.values[index] = Some(value.into_inner()),
            Progress::Failed(error) => return error.downcast().map_or(Ok(()), Err),
            Progress::Started(guard) => self.started.push((index, guard)),
            Progress::Waiting(_, waiter) => {
                self.waiters[index] = Some(waiter);
                self.waiting += 1;
            }
        }
        Ok(())
    }
}

impl<K, V, E, B, S> LoadingCache<K, V, E, B, S>
where
    K: Hash + Eq + Clone,
    V: Clone,
    E: Send + Sync + 'static,
    B: Backend<Count>,
    S: BuildHasher,
{
    pub(super) async fn get_in_bulk(
        &self,
        wanted: &[K],
        load: &LoadManyFn<K, V, E>,
    ) -> Result<Vec<Option<V>>, Arc<E>> {
        let len = wanted.len();
        let mut keys = Keys { list: Vec::with_capacity(len), table: HashTable::with_capacity(len) };
        let indices: Vec<usize> =
            wanted.iter().map(|key| keys.add(KeyHash::of(&self.cache.hasher, key), key)).collect();
        // Listeners and the spawner may run here, so no load is started yet.
        let mut values: Vec<Option<V>> =
            keys.list.iter().map(|&(hash, key)| self.access(hash, matching(key)).ok()).collect();

        let missing = values.iter().position(Option::is_none);
        if let Some(missing) = missing {
            let inner = &self.cache.inner;
            let activity = inner.shards.lock_untimed(keys.list[missing].0).in_flight.next_number();
            // Storing one value may run a listener, which must know that this thread has other loads.
            let mut fill = pin!(self.fill_missing(&keys, values, load, activity));
            let poll =
                poll_fn(|context| inner.activity(activity).run(|| fill.as_mut().poll(context)));
            values = poll.await?;
        }
        if values.len() < len {
            values = indices.into_iter().map(|index| values[index].clone()).collect();
        }
        Ok(values)
    }

    async fn fill_missing(
        &self,
        keys: &Keys<'_, K>,
        values: Vec<Option<V>>,
        load: &LoadManyFn<K, V, E>,
        activity: u64,
    ) -> Result<Vec<Option<V>>, Arc<E>> {
        let (inner, inbox) = (&*self.cache.inner, Inbox::new());
        let accepts = |error: &SharedError| error.is::<E>() || error.is::<Absent>();
        let caller = Caller::loading(self.loaders.blocks, accepts).in_activity(activity);
        let waiters = values.iter().map(|_| None).collect();
        let mut batch = Batch { values, started: Vec::new(), waiters, waiting: 0 };
        for (index, &(hash, key)) in keys.list.iter().enumerate() {
            if batch.values[index].is_none() {
                let inbox = || (Arc::clone(&inbox), index);
                let progress = match inner.look_again(hash, &key) {
                    Ok(value) => Progress::Found(value.into()),
                    Err(state) => inner.start_or_join(state, (hash, key), caller, inbox),
                };
                batch.record(index, progress)?;
            }
        }
        loop {
            if !batch.started.is_empty() {
                let own = batch.started.iter().map(|&(index, _)| keys.list[index].1.clone());
                let own: Vec<K> = own.collect();
                let poll = poll_lazily(|| load(own));
                let finished = inner.poll_loader(activity, self.loaders.timing, poll).await;
                self.end_loads(&mut batch, keys, finished)?;
            }
            if batch.waiting == 0 {
                return Ok(batch.values);
            }
            if let Some(waiter) = batch.waiters.iter().flatten().find(|it| it.awaits_a_task) {
                waiter.prepare_to_wait();
            }
            let patience = || batch.waiters.iter().flatten().find_map(|waiter| waiter.patience());
            let patience = caller.blocks.then(patience).flatten();
            let mut messages = inbox.receive(caller.blocks, patience).await;
            if messages.is_empty() {
                let waiters = batch.waiters.iter_mut().flatten();
                messages.extend(waiters.map(|waiter| waiter.stop_waiting_for_own_reservation()));
            }
            for (index, message) in messages {
                if let Some(waiter) = batch.waiters[index].take() {
                    batch.waiting -= 1;
                    batch.record(index, waiter.handle(message, keys.list[index].1))?;
                }
            }
        }
    }

    /// Ends the loads that the batch has started, with what one call of the loader has returned.
    fn end_loads(
        &self,
        batch: &mut Batch<'_, K, V, B::Order>,
        keys: &Keys<'_, K>,
        Finished { result, mut report, cost }: Finished<Entries<K, V>, Arc<E>>,
    ) -> Result<(), Arc<E>> {
        let mut started = mem::take(&mut batch.started);
        // The statistics count the call once.
        let mut report = || mem::replace(&mut report, LoadReport::NONE);
        let (entries, options) = result.inspect_err(|error| {
            for (_, guard) in &mut started {
                guard.give_up(Some(Arc::<E>::clone(error)), report());
            }
        })?;
        let options = options.with_own_cost(cost.map(|cost| cost / started.len() as f64));
        started.sort_unstable_by_key(|&(index, _)| index);
        for (key, value) in entries {
            let is_own = |index: &usize| started.binary_search_by_key(index, |it| it.0).is_ok();
            let index = keys.index_of(KeyHash::of(&self.cache.hasher, &key), &key);
            if let Some(index) = index.filter(is_own) {
                batch.values[index] = Some(value);
            }
        }
        for (index, mut guard) in started {
            match &batch.values[index] {
                Some(value) => _ = guard.store(value, options, report()),
                None => guard.give_up(Some(Arc::new(Absent)), report()),
            }
        }
        Ok(())
    }
}
