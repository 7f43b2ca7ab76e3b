//! Warm restarts, and files that are not what they should be.
#![cfg(feature = "serde")]

mod common;

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use dlfu::{Cache, Decay, ManualClock, SnapshotError, sync};

const SECOND: Duration = Duration::from_secs(1);

fn scratch() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cache.dlfu");
    (folder, path)
}

/// Saved at 100 s on the clock: "thrice" with count 3, "brief" with 10 s to live, "dear" at cost 50.
const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-1.dlfu");

fn at(seconds: u32) -> (Cache<String, Vec<u32>>, ManualClock) {
    let clock = ManualClock::new();
    clock.set(seconds * SECOND);
    let builder = Cache::builder(3).decay(Decay::time_constant(f64::INFINITY));
    (builder.clock(clock.clone()).build().unwrap(), clock)
}

#[test]
fn version_1_opens_whole_and_time_spent_down_counts() {
    let (mut cache, clock) = at(104);
    assert_eq!(cache.load_from(VERSION_1).unwrap(), 3);
    assert_eq!((cache.peek("thrice"), cache.count("thrice")), (Some(&vec![1, 2, 3]), Some(3.0)));
    clock.advance(5 * SECOND);
    assert!(cache.contains_key("brief"));
    clock.advance(SECOND);
    assert!(!cache.contains_key("brief"));
    cache.resize(1);
    assert!(cache.contains_key("dear"));
    assert_eq!(at(110).0.load_from(VERSION_1).unwrap(), 2);
}

#[test]
fn saving_writes_version_1() {
    let ((mut cache, _), (_folder, path)) = (at(100), scratch());
    (0..3).for_each(|_| _ = cache.insert("thrice".into(), vec![1, 2, 3]));
    cache.insert_with_ttl("brief".into(), vec![], 10 * SECOND);
    cache.insert_with_cost("dear".into(), vec![9], 50.0).unwrap();
    cache.save_to(&path).unwrap();

    assert_eq!(fs::read(path).unwrap(), fs::read(VERSION_1).unwrap());
}

#[test]
fn counts_and_the_setting_cross_backends_hashers_and_kinds_of_cache() {
    let ((_folder, path), mut before) = (scratch(), Cache::new(200));
    (0..40_000).for_each(|n| _ = common::request(&mut before, n / 2 + n % 2 * 80));
    before.save_to(&path).unwrap();
    let builder = sync::Cache::<u64, u64>::builder(200).backend::<pqueue_deque::BucketDeque>();
    let shared = builder.shards(3).hasher(std::hash::RandomState::new()).build().unwrap();
    assert_eq!(shared.load_from(&path).unwrap(), 200);
    shared.validate();
    shared.save_to(&path).unwrap();
    let mut after: Cache<u64, u64> = Cache::new(200);
    after.load_from(&path).unwrap();
    assert!(after.tuning() == before.tuning() && !after.tuning().unwrap().guarded);
    for (key, value) in &before {
        assert_eq!(after.peek(key), Some(value));
        assert!((after.count(key).unwrap() / before.count(key).unwrap() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn a_smaller_cache_keeps_the_highest_counts_and_what_it_had() {
    for t in [0.0, 50.0] {
        let (_folder, path) = scratch();
        let build =
            |capacity| Cache::builder(capacity).decay(Decay::time_constant(t)).build().unwrap();
        let (mut large, mut small) = (build(100), build(11));
        (0..100).chain(20..31).for_each(|key| _ = common::request(&mut large, key));
        large.save_to(&path).unwrap();
        small.insert(25, 0);
        assert_eq!(small.load_from(&path).unwrap(), 10);
        assert!((20..31).all(|key| small.contains_key(&key)) && small.peek(&25) == Some(&0));
    }
}

/// `body` under a right header of `version`.
fn forged(version: u32, body: &[u8]) -> Vec<u8> {
    let header = [
        &b"dlfusnap"[..],
        &version.to_le_bytes(),
        &(body.len() as u64).to_le_bytes(),
        &crc32fast::hash(body).to_le_bytes(),
    ]
    .concat();
    [&header, &crc32fast::hash(&header).to_le_bytes()[..], body].concat()
}

#[test]
fn a_bad_file_gives_an_error_that_says_which_and_changes_nothing() {
    let (whole, (_folder, path), (mut cache, _)) =
        (fs::read(VERSION_1).unwrap(), scratch(), at(100));
    let mut load =
        |bytes: &[u8]| (fs::write(&path, bytes).unwrap(), cache.load_from(&path).unwrap_err()).1;
    for at in 0..whole.len() {
        assert!(matches!(load(&whole[..at]), SnapshotError::CutShort));
        let mut flipped = whole.clone();
        flipped[at] ^= 0x10;
        assert!(matches!(load(&flipped), SnapshotError::Damaged));
    }
    assert!(matches!(load(&forged(2, &whole[28..])), SnapshotError::UnknownVersion(2)));
    assert!(matches!(load(b"key,value\n"), SnapshotError::NotASnapshot));
    // An item whose value claims 2⁶⁰ elements.
    let item = [0x82, 0x60, 0x9b, 0x10, 0, 0, 0, 0, 0, 0, 0];
    let body = [&[0; 56][..], &11_u64.to_le_bytes(), &item].concat();
    assert!(matches!(load(&forged(1, &body)), SnapshotError::Damaged));
    assert!(cache.is_empty());
    assert!(matches!(
        Cache::<String, u8>::new(9).load_from(VERSION_1),
        Err(SnapshotError::Encoding(_))
    ));
}

#[test]
fn the_earlier_snapshot_is_whole_at_every_moment_of_saving() {
    let ((folder, path), mut cache) = (scratch(), Cache::new(2_000));
    cache.extend((0..2_000_u64).map(|key| (key, key)));
    cache.save_to(&path).unwrap();
    std::thread::scope(|scope| {
        let saver = scope.spawn(|| (0..20).for_each(|_| cache.save_to(&path).unwrap()));
        while !saver.is_finished() {
            assert_eq!(Cache::<u64, u64>::new(2_000).load_from(&path).unwrap(), 2_000);
        }
    });
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
