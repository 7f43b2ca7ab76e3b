//! A user's own function can take whatever a look-up does.

use dlfu::Lookup;

use crate::either::{Either, KINDS, build, call};

fn is_cached<Q: ?Sized>(cache: &Either, key: &(impl Lookup<u64, Q> + ?Sized)) -> bool {
    call!(cache, |it| it.contains_key(key))
}

#[test]
fn lookup_can_be_named_to_pass_a_key_on() {
    for kind in KINDS {
        let mut cache = build!(kind, 9, |builder| builder);
        cache.insert(1, 1);
        assert!(is_cached(&cache, &1_u64) && is_cached(&cache, &Box::new(1_u64)));
        assert!(!is_cached(&cache, &2_u64));
    }
}
