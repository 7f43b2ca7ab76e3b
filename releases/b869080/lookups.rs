//! The forms of a key that a lookup takes. They rest on inference and coercion, so a signature can
//! change in a way that a comparison of APIs accepts and that still breaks them.

use std::borrow::{Borrow, Cow};
use std::hash::{BuildHasher, Hash};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use dlfu::{Backend, Cache, Count, sync};

/// Stores `$key` in both caches, and finds it through each `$form` with every call that looks up.
macro_rules! finds {
    ($key:expr => $($form:expr),+) => {{
        let (mut cache, shared) = (Cache::new(4), sync::Cache::new(4));
        $(
            cache.insert($key, 1);
            assert!(cache.get($form).is_some() && cache.get_mut($form).is_some());
            assert!(cache.peek($form).is_some() && cache.contains_key($form));
            assert!(cache.count($form).is_some() && cache.remove($form).is_some());
            shared.insert($key, 1);
            assert!(shared.get($form).is_some());
            assert!(shared.peek($form).is_some() && shared.contains_key($form));
            assert!(shared.count($form).is_some() && shared.remove($form).is_some());
        )+
    }};
}

pub fn run() {
    borrowed_forms();
    pointers_to_a_key();
    generic_callers();
    types_that_are_inferred_later();
}

fn borrowed_forms() {
    let text = String::from("key");
    finds!(text.clone() => "key", &text, text.as_str(), &text[..]);
    finds!("key" => "key", &"key");
    finds!(Arc::<str>::from("key") => "key", &Arc::<str>::from("key"));
    finds!(Cow::Borrowed("key") => "key");
    finds!(PathBuf::from("key") => Path::new("key"));
    finds!(vec![1_u8, 2] => &[1_u8, 2][..], b"\x01\x02".as_slice());
    finds!(7_u64 => &7, &(3 + 4));
}

#[allow(clippy::needless_borrow, clippy::unnecessary_mut_passed)]
fn pointers_to_a_key() {
    let mut key = (1_u32, 2_u32);
    let (arc, rc, boxed) = (Arc::new(key), Rc::new(key), Box::new(key));
    finds!(key => &&key, &&&key, &mut key, &arc, &&arc, &rc, &boxed);

    let mut cache = Cache::new(4);
    cache.insert(key, ());
    assert_eq!([key, (0, 0)].iter().filter(|key| cache.contains_key(key)).count(), 1);
}

struct Wrapper<K, V, B: Backend<Count>, S>(Cache<K, V, B, S>, sync::Cache<K, V, B, S>);

impl<K: Hash + Eq, V: Clone, B: Backend<Count>, S: BuildHasher> Wrapper<K, V, B, S> {
    fn get<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.0.get(key).cloned().or_else(|| self.1.get(key))
    }

    /// The bound on `Q` must not keep the compiler from looking up a `K` beside it.
    fn rename<Q: Hash + Eq + ?Sized>(&mut self, old: &Q, new: K) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.0.remove::<K>(&new);
        let value = self.1.remove::<Q>(old)?;
        self.0.insert(new, value)
    }

    fn contains(&self, key: &K) -> bool {
        self.0.contains_key(key) || self.1.contains_key(key)
    }
}

fn generic_callers() {
    let mut wrapper = Wrapper(Cache::new(4), sync::Cache::new(4));
    wrapper.1.insert("old".to_owned(), 1);
    assert_eq!(wrapper.rename("old", "new".to_owned()), None);
    assert_eq!(wrapper.get("new"), Some(1));
    assert_eq!(wrapper.0.get::<str>("new"), Some(&1));
    assert!(!wrapper.contains(&"old".to_owned()));

    // The value outlives the key by which it was found.
    let value = wrapper.0.peek(&String::from("new"));
    assert_eq!(value, Some(&1));
}

fn types_that_are_inferred_later() {
    let (mut cache, shared) = (Cache::new(4), sync::Cache::new(4));
    for key in 0..2_u64 {
        if cache.get(&key).is_none() && shared.get(&key).is_none() {
            cache.insert(key, ());
            shared.insert(key, ());
        }
    }
    assert_eq!((cache.len(), shared.len()), (2, 2));
}
