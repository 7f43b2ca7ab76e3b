//! Queues as sequences of (key, priority) pairs, top first.

use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::marker::PhantomData;

use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};
use serde::ser::{self, Serialize, SerializeSeq, Serializer};

use crate::{DictPQueue, Error, Keyed, Order, PQueue, Queue};

/// Writes the (key, priority) pairs, top first. Takes O(N) extra memory.
impl<K: Serialize, O: Order<Priority: Serialize> + Clone> Serialize for Queue<K, O> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        // An order tells how its ties lie only by giving them up.
        let sorted = self.order().clone().take_sorted();
        let mut pairs = serializer.serialize_seq(Some(sorted.len()))?;
        for (slot, priority) in sorted {
            let key = self.key_at(slot).ok_or_else(|| ser::Error::custom("an entry has no key"))?;
            pairs.serialize_element(&(key, priority))?;
        }
        pairs.end()
    }
}

/// Writes the queue beneath.
impl<Q: PQueue<Key: Hash + Eq> + Serialize, S: BuildHasher> Serialize for Keyed<Q, S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        self.queue().serialize(serializer)
    }
}

/// Pushes (key, priority) pairs in their order. Fails on NaN, or if they do not fit.
impl<'de, K, O> Deserialize<'de> for Queue<K, O>
where
    K: Deserialize<'de>,
    O: Order<Priority: Deserialize<'de>>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut queue = Self::new();
        read_pairs(deserializer, |key, priority| queue.try_push(key, priority).map(|_| None))?;
        Ok(queue)
    }
}

/// Pushes (key, priority) pairs in their order. Fails on NaN or a repeated key, or if they do not
/// fit.
impl<'de, Q, S> Deserialize<'de> for Keyed<Q, S>
where
    Q: PQueue<Key: Hash + Eq + Deserialize<'de>, Priority: Deserialize<'de>> + Default,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut dict = Self::default();
        read_pairs(deserializer, |key, priority| dict.try_push_item(key, priority))?;
        Ok(dict)
    }
}

/// Hands each pair to `push`, which returns the priority that it replaced.
fn read_pairs<'de, D: Deserializer<'de>, K: Deserialize<'de>, P: Deserialize<'de>>(
    deserializer: D,
    push: impl FnMut(K, P) -> Result<Option<P>, Error>,
) -> Result<(), D::Error> {
    deserializer.deserialize_seq(Pairs { push, pair: PhantomData })
}

struct Pairs<K, P, F> {
    push: F,
    pair: PhantomData<(K, P)>,
}

impl<'de, K, P, F> Visitor<'de> for Pairs<K, P, F>
where
    K: Deserialize<'de>,
    P: Deserialize<'de>,
    F: FnMut(K, P) -> Result<Option<P>, Error>,
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence of (key, priority) pairs")
    }

    // The sequence's stated length is the input's own claim, so nothing is reserved for it.
    fn visit_seq<A: SeqAccess<'de>>(mut self, mut pairs: A) -> Result<(), A::Error> {
        let mut number = 0_usize;
        while let Some((key, priority)) = pairs.next_element()? {
            number += 1;
            let refuse =
                |why: &dyn fmt::Display| de::Error::custom(format_args!("entry {number}: {why}"));
            match (self.push)(key, priority) {
                Ok(None) => {}
                Ok(Some(_)) => return Err(refuse(&"an earlier entry has the same key")),
                Err(error) => return Err(refuse(&error)),
            }
        }
        Ok(())
    }
}
