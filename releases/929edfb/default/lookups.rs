//! Lookups by a key that is `Equivalent` to the cache's, and by a pointer to a key.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::Arc;

use dlfu::{Cache, Equivalent, sync};

type Key = (String, u8);

#[derive(Hash)]
struct KeyRef<'a>(&'a str, u8);

impl Equivalent<Key> for KeyRef<'_> {
    fn equivalent(&self, key: &Key) -> bool {
        (self.0, self.1) == (&key.0, key.1)
    }
}

fn by_equivalent<K: Hash + Eq, Q>(cache: &sync::Cache<K, u8>, key: &Q) -> Option<u8>
where
    Q: Hash + Equivalent<K> + ?Sized,
{
    cache.with(key, |value| *value)
}

fn by_borrow<K, Q: Hash + Eq + ?Sized>(cache: &mut Cache<K, u8>, key: &Q) -> Option<(K, u8)>
where
    K: Hash + Eq + Borrow<Q>,
{
    cache.modify(key, |value| *value += 1);
    cache.remove_entry(key)
}

#[allow(clippy::needless_borrow)]
pub fn run() {
    let (key, form) = (("a".to_owned(), 1), KeyRef("a", 1));
    let (mut cache, shared) = (Cache::new(4), sync::Cache::new(4));
    cache.insert(key.clone(), 1);
    assert!(cache.get(&form).is_some() && cache.get_mut(&form).is_some());
    assert!(cache.peek(&form).is_some() && cache.contains_key(&form));
    assert!(cache.count(&form).is_some() && cache.modify(&form, |_| ()).is_some());
    assert!(cache.modify(&&key, |_| ()).is_some());
    assert!(cache.clone().remove(&form).is_some() && cache.clone().remove_entry(&form).is_some());
    assert!(cache.clone().remove_entry(&Arc::new(key.clone())).is_some());
    assert_eq!(by_borrow(&mut cache, &key), Some((key.clone(), 2)));

    shared.insert(key.clone(), 1);
    assert!(shared.get(&form).is_some() && shared.peek(&form).is_some());
    assert!(shared.contains_key(&form) && shared.count(&form).is_some());
    assert!(shared.with(&Arc::new(key), |_| ()).is_some());
    assert_eq!((by_equivalent(&shared, &form), shared.remove(&form)), (Some(1), Some(1)));
}
