//! Which entry leaves.

use crate::common;

use crate::common::{fixed_hasher, request, skewed};
use dlfu::{Backend, Cache, Decay, HistoryKind, Reorder};

common::on_every_backend!(
    zero_is_exactly_lru,
    a_change_to_lru_and_back_keeps_the_order,
    order_survives_underflow
);

fn zero_is_exactly_lru<B: Backend<f32>>() {
    for t in [0.0, 1e-9, 0.001] {
        let mut cache =
            Cache::builder(50).backend::<B>().decay(Decay::time_constant(t)).build().unwrap();
        let mut recent = Vec::new();
        for key in skewed(300, 1).take(10_000) {
            assert_eq!(request(&mut cache, key), recent.contains(&key));
            recent.retain(|held| *held != key);
            recent.insert(0, key);
            recent.truncate(50);
        }
    }
}

fn a_change_to_lru_and_back_keeps_the_order<B: Backend<f32>>() {
    for back in [0.0, 4.0] {
        let lfu = Decay::time_constant(f64::INFINITY);
        let mut cache = Cache::builder(4).backend::<B>().decay(lfu).build().unwrap();
        for key in [3, 3, 3, 3, 0, 2, 2, 2, 1, 1] {
            request(&mut cache, key);
        }
        cache.set_decay(Decay::time_constant(0.0)).unwrap();
        assert_eq!((cache.count(&3), cache.mean_count()), (Some(0.0), 0.0));
        cache.set_decay(Decay::time_constant(back)).unwrap();
        for victim in 0..4 {
            assert!(cache.contains_key(&victim));
            request(&mut cache, 10 + victim);
            assert!(!cache.contains_key(&victim));
        }
    }
}

fn order_survives_underflow<B: Backend<f32>>() {
    let mut cache =
        Cache::builder(4).backend::<B>().decay(Decay::time_constant(1.0)).build().unwrap();
    for key in [1, 0, 2, 1, 2, 2].into_iter().chain([9; 5_000]) {
        request(&mut cache, key);
    }
    assert_eq!(cache.count(&2), Some(0.0));
    for victim in 0..3 {
        request(&mut cache, 10 + victim);
        assert!(!cache.contains_key(&victim) && cache.contains_key(&9));
    }
}

fn hits<B: Backend<f32>>(t: f64, kind: HistoryKind, reorder: Reorder) -> Vec<bool> {
    let builder =
        Cache::builder(100).backend::<B>().hasher(fixed_hasher(1)).decay(Decay::time_constant(t));
    let mut cache = builder.history_kind(kind).reorder(reorder).build().unwrap();
    skewed(2_000, 2).take(40_000).map(|key| request(&mut cache, key)).collect()
}

#[test]
fn exact_backends_evict_alike() {
    for t in [0.0, 0.02, 1.0, 4.0, f64::INFINITY] {
        for kind in [HistoryKind::Table, HistoryKind::Queue, HistoryKind::Fifo] {
            for reorder in [Reorder::Eager, Reorder::Lazy] {
                let heap = hits::<pqueue_binheap::BinHeap>(t, kind, reorder);
                assert!(heap == hits::<pqueue_cdlist::CursorList>(t, kind, reorder));
                assert!(heap == hits::<pqueue_idxlist::IndexList>(t, kind, reorder));
                assert!(heap == hits::<pqueue_idxlist::IndexList16>(t, kind, reorder));
                assert!(heap == hits::<pqueue_vector::SortedVec>(t, kind, reorder));
                assert!(heap == hits::<pqueue_vector::ScanVec>(t, kind, reorder));
                assert!(heap == hits::<pqueue_deque::BucketDeque>(t, kind, reorder));
                assert!(heap == hits::<pqueue_quick::QuickHeap>(t, kind, reorder));
            }
        }
    }
}

#[test]
fn lazy_and_eager_evict_alike() {
    let run = |reorder| hits::<pqueue_binheap::BinHeap>(4.0, HistoryKind::Queue, reorder);
    assert!(run(Reorder::Lazy) == run(Reorder::Eager));
}

#[test]
fn a_full_history_forgets_its_lowest_or_its_oldest() {
    for (kind, forgotten) in [(HistoryKind::Queue, 2), (HistoryKind::Fifo, 1)] {
        let builder = Cache::<u64, ()>::builder(10).decay(Decay::time_constant(4.0));
        let mut cache = builder.history(2).history_kind(kind).build().unwrap();
        for key in [1, 1, 1, 2, 3, 4] {
            cache.get(&key);
        }
        assert_eq!(cache.count(&forgotten), None);
        assert!(cache.count(&(3 - forgotten)).is_some());
    }
}
