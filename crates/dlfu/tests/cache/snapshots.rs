//! Warm restarts, and files that are not what they should be.

use crate::common;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use ciborium::Value;
use ciborium::tag::Captured;
use compact_str::CompactString;
use dlfu::{Cache, Decay, ManualClock, SnapshotError, sync};
use serde::de::{DeserializeOwned, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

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
fn a_cache_with_a_given_decay_writes_version_1() {
    let ((mut cache, _), (_folder, path)) = (at(100), scratch());
    (0..3).for_each(|_| _ = cache.insert("thrice".into(), vec![1, 2, 3]));
    cache.insert_with_ttl("brief".into(), vec![], 10 * SECOND);
    cache.insert_with_cost("dear".into(), vec![9], 50.0).unwrap();
    cache.save_to(&path).unwrap();

    assert_eq!(fs::read(path).unwrap(), fs::read(VERSION_1).unwrap());
}

/// Saved at 100 s on the clock by a cache with 30 s to idle: "idle" was last used at 90 s, and "used"
/// at 100 s. Both records have the field for that.
const WITH_IDLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-idle.dlfu");

fn idling(now: u32, time_to_idle: u32) -> (Cache<String, Vec<u32>>, ManualClock) {
    let clock = at(now).1;
    let builder = Cache::builder(3).decay(Decay::time_constant(f64::INFINITY));
    (builder.time_to_idle(time_to_idle * SECOND).clock(clock.clone()).build().unwrap(), clock)
}

#[track_caller]
fn assert_expires(cache: &Cache<String, Vec<u32>>, clock: &ManualClock, key: &str, at: u32) {
    clock.set((at - 1) * SECOND);
    assert!(cache.contains_key(key));
    clock.set(at * SECOND);
    assert!(!cache.contains_key(key));
}

#[test]
fn the_time_of_the_last_use_is_written_and_read() {
    let ((mut cache, clock), (_folder, path)) = (idling(90, 30), scratch());
    cache.insert("idle".into(), vec![1]);
    clock.set(100 * SECOND);
    cache.insert("used".into(), vec![2]);
    cache.save_to(&path).unwrap();
    assert_eq!(fs::read(path).unwrap(), fs::read(WITH_IDLE).unwrap());

    for time_to_idle in [15, 60] {
        let (mut cache, clock) = idling(104, time_to_idle);
        assert_eq!(cache.load_from(WITH_IDLE).unwrap(), 2);
        assert_expires(&cache, &clock, "idle", 90 + time_to_idle);
        assert_expires(&cache, &clock, "used", 100 + time_to_idle);
    }
    assert_eq!(at(9_000).0.load_from(WITH_IDLE).unwrap(), 2);
}

#[test]
fn without_the_time_of_the_last_use_an_entry_gains_no_time_to_idle() {
    let (_folder, path) = scratch();
    // It was saved at 0 s, with no time to live and 20 s left to idle.
    let item = cbor(&("old", [1]));
    let words = [1_f64.to_bits(), 1_f64.to_bits(), u64::MAX, 20_000_000_000, item.len() as u64];
    let record = words.map(u64::to_le_bytes).concat();
    fs::write(&path, forged(1, &[&[0; 24][..], &record, &item].concat())).unwrap();
    for (time_to_idle, due) in [(15, 15), (60, 20)] {
        let (mut cache, clock) = idling(4, time_to_idle);
        assert_eq!(cache.load_from(&path).unwrap(), 1);
        assert_expires(&cache, &clock, "old", due);
    }
    assert_eq!(at(9_000).0.load_from(&path).unwrap(), 1);
}

/// Saved by a self-tuning cache of 20 after 200 passes of a loop of 40 keys, each value its key.
const VERSION_2: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-2.dlfu");

#[test]
fn version_2_opens_whole_with_what_was_learned_unless_the_size_is_another() {
    for (capacity, is_guarded) in [(20, true), (30, true), (2_000, false)] {
        let mut cache: Cache<u64, u64> = Cache::new(capacity);
        assert_eq!(cache.load_from(VERSION_2).unwrap(), 20);
        cache.validate();
        assert!(cache.iter().all(|(key, value)| key == value) && cache.counts().mean > 5.0);
        assert_eq!(cache.tuning().unwrap().guarded, is_guarded);
    }
    let mut plain =
        Cache::<u64, u64>::builder(20).decay(Decay::time_constant(4.0)).build().unwrap();
    assert!(plain.load_from(VERSION_2).unwrap() == 20 && plain.counts().mean > 5.0);
}

#[test]
fn version_1_opens_whole_in_a_self_tuning_cache() {
    let builder = Cache::<String, Vec<u32>>::builder(3).clock(at(100).1);
    let mut cache = builder.build().unwrap();
    assert_eq!(cache.load_from(VERSION_1).unwrap(), 3);
    assert_eq!((cache.count("thrice"), cache.count("dear")), (Some(3.0), Some(1.0)));
    cache.resize(1);
    assert!(cache.contains_key("dear"));
}

#[test]
fn tables_that_no_cache_can_have_learned_are_damage() {
    let (_folder, path) = scratch();
    let body = fs::read(VERSION_2).unwrap().split_off(28);
    // The length of the tables; a value; a count of returns.
    for (at, bytes) in [
        (16, [7, 0, 0, 0]),
        (20, [255; 4]),
        (40, 1e9_f32.to_le_bytes()),
        (2_000, f32::NAN.to_le_bytes()),
    ] {
        let mut body = body.clone();
        body[at..at + 4].copy_from_slice(&bytes);
        fs::write(&path, forged(2, &body)).unwrap();
        assert!(matches!(Cache::<u64, u64>::new(20).load_from(&path), Err(SnapshotError::Damaged)));
    }
}

#[test]
fn counts_and_what_was_learned_cross_backends_hashers_and_kinds_of_cache() {
    let ((_folder, path), mut before) = (scratch(), Cache::new(200));
    (0..40_000).for_each(|n| _ = common::request(&mut before, n / 2 + n % 2 * 80));
    before.save_to(&path).unwrap();
    let builder = sync::Cache::<u64, u64>::builder(200).backend::<pqueue_deque::BucketDeque>();
    let builder = builder.shards(3).__entries_per_shard(50);
    let shared = builder.hasher(std::hash::RandomState::new()).build().unwrap();
    assert_eq!(shared.load_from(&path).unwrap(), 200);
    assert_eq!(shared.__shards_in_use(), 3);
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
    assert!(matches!(load(&forged(3, &whole[28..])), SnapshotError::UnknownVersion(3)));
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

fn cbor(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).unwrap();
    bytes
}

/// A file of one entry, whose key is 0 and whose value is this CBOR.
fn file_of(value: &[u8]) -> Vec<u8> {
    let words = [1_f64.to_bits(), 1_f64.to_bits(), u64::MAX, u64::MAX, value.len() as u64 + 2];
    let record = words.map(u64::to_le_bytes).concat();
    forged(1, &[&[0; 24][..], &record, &[0x82, 0], value].concat())
}

/// The value of key 0 in `file`, loaded on a stack of 2 MiB.
fn load<V: DeserializeOwned + Send>(file: &[u8]) -> Result<V, SnapshotError> {
    let (_folder, path) = scratch();
    fs::write(&path, file).unwrap();
    let load = || {
        let mut cache = Cache::<u8, V>::new(1);
        cache.load_from(&path)?;
        Ok(cache.remove(&0).unwrap())
    };
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    std::thread::scope(|scope| thread.spawn_scoped(scope, load).unwrap().join().unwrap())
}

/// The file of a cache that has `value` at key 0, or why it was refused. A refusal must leave the
/// older file, and nothing else.
fn save(value: &impl Serialize) -> Result<Vec<u8>, String> {
    let (folder, path) = scratch();
    fs::write(&path, "older").unwrap();
    let mut cache = Cache::new(1);
    cache.insert(0_u8, value);
    let outcome = cache.save_to(&path);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    let file = fs::read(&path).unwrap();
    assert_eq!(outcome.is_err(), file == b"older");
    outcome.map(|()| file).map_err(|error| match error {
        SnapshotError::Encoding(why) => why,
        other => panic!("{other}"),
    })
}

#[track_caller]
fn assert_comes_back<V: Serialize + DeserializeOwned + PartialEq + Send>(value: V) {
    let file = save(&value).unwrap();
    assert!(file.ends_with(&cbor(&(0, &value))), "the bytes are not plain CBOR");
    assert!(load::<V>(&file).unwrap() == value);
}

#[track_caller]
fn assert_refused(value: &impl Serialize, naming: &str) {
    let why = save(value).expect_err("saving must fail");
    assert!(why.contains(naming), "{why}");
}

/// Asks to be lent its bytes, as `CompactString` does with text.
#[derive(PartialEq)]
struct Blob(Vec<u8>);

impl Serialize for Blob {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Blob {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Copier;
        impl Visitor<'_> for Copier {
            type Value = Blob;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("bytes")
            }

            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Blob, E> {
                Ok(Blob(bytes.to_vec()))
            }
        }
        deserializer.deserialize_bytes(Copier)
    }
}

/// Every way to nest, and what may lie at the bottom.
#[derive(PartialEq, Serialize, Deserialize)]
enum Tree {
    Unit,
    Text(CompactString),
    Bytes(Blob),
    Integers(i128, u128),
    /// Its keys are read as the names of fields, and its length is not written.
    Flat {
        #[serde(flatten)]
        rest: BTreeMap<String, u8>,
    },
    Newtype(Box<Tree>),
    Tuple(u32, Box<Tree>),
    Struct {
        next: Link,
    },
    List(Vec<Tree>),
    Map(BTreeMap<u8, Tree>),
    Tag(Captured<Box<Tree>>),
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Link(Option<Box<Tree>>);

fn nest(times: usize, bottom: Tree, wrap: fn(Tree) -> Tree) -> Tree {
    (0..times).fold(bottom, |inner, _| wrap(inner))
}

fn cons(rest: Tree) -> Tree {
    Tree::Tuple(7, rest.into())
}

#[test]
fn strings_and_bytes_of_any_length_come_back() {
    for len in [0, 4_096, 4_097, 100_000] {
        // Characters of three bytes lie across the ends of any buffer.
        let text = "€".repeat(len / 3) + &"a".repeat(len % 3);
        assert_comes_back(Tree::Text(text.as_str().into()));
        assert_comes_back(Tree::Bytes(Blob(text.clone().into_bytes())));
        assert_comes_back(Tree::Flat { rest: [(text.clone(), 1)].into() });
        assert_comes_back(nest(127, Tree::Text(text.into()), cons));
    }
}

#[test]
fn every_kind_of_nesting_comes_back_up_to_the_limit_and_is_refused_beyond() {
    let check = |levels: usize, wrap: fn(Tree) -> Tree| {
        assert_comes_back(nest(256 / levels, Tree::Unit, wrap));
        assert_refused(&nest(256 / levels + 1, Tree::Unit, wrap), "limit of 256 levels");
    };
    check(2, cons);
    check(1, |tree| Tree::Newtype(tree.into()));
    check(2, |tree| Tree::Struct { next: Link(Some(tree.into())) });
    check(2, |tree| Tree::List(vec![tree]));
    check(2, |tree| Tree::Map([(0, tree)].into()));
    check(2, |tree| Tree::Tag(Captured(Some(99), tree.into())));
    check(2, |tree| Tree::Tag(Captured(None, tree.into())));
}

#[test]
fn both_limits_can_be_reached_at_once() {
    #[derive(PartialEq, Serialize, Deserialize)]
    struct Node {
        name: String,
        next: Next,
    }
    #[derive(PartialEq, Serialize, Deserialize)]
    struct Next(Option<Box<Node>>);
    let link = |next| Next(Some(Box::new(Node { name: "node".into(), next })));
    let Next(Some(chain)) = (0..256).fold(Next(None), |next, _| link(next)) else { unreachable!() };
    assert_refused(&Some(Some(&chain)), "limit of 512 options and newtypes");
    assert_comes_back(Some(chain));
}

#[test]
fn a_value_without_end_is_refused_before_the_stack_runs_out() {
    struct Lists;
    impl Serialize for Lists {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            [Self].serialize(serializer)
        }
    }
    struct Options;
    impl Serialize for Options {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_some(self)
        }
    }
    assert_refused(&Lists, "limit of 256 levels");
    assert_refused(&Options, "limit of 512 options and newtypes");
}

#[test]
fn a_file_that_is_too_deep_to_be_saved_opens_while_the_stack_lasts() {
    let list = nest(200, Tree::Text("a".repeat(5_000).into()), cons);
    assert!(load::<Tree>(&file_of(&cbor(&list))).unwrap() == list);

    let is_too_deep = |error| matches!(error, SnapshotError::Encoding(why) if why.contains("deep"));
    let levels = [b"\xa1\x67Newtype".repeat(200_000), cbor(&Tree::Unit)].concat();
    assert!(load::<Tree>(&file_of(&levels)).is_err_and(is_too_deep));
    for head in [0x81, 0xc6] {
        let levels = [vec![head; 200_000], vec![0]].concat();
        assert!(load::<Value>(&file_of(&levels)).is_err_and(is_too_deep));
    }
}

#[test]
fn a_type_that_recurses_without_reading_is_stopped() {
    #[derive(Deserialize)]
    struct Chain(#[expect(dead_code)] Option<Box<Chain>>);
    assert!(matches!(load::<Chain>(&file_of(&[1])), Err(SnapshotError::Encoding(_))));
}

#[test]
fn integers_of_128_bits_come_back_and_a_wider_one_is_refused() {
    assert_comes_back(Tree::Integers(i128::MIN, u128::MAX));
    assert_comes_back(Tree::Integers(i128::MAX, 1 << 64));
    assert_comes_back(Tree::Integers(-(1 << 64), u64::MAX.into()));
    assert_refused(&Value::Tag(3, Value::Bytes(vec![0x80; 16]).into()), "range of i128");
}

#[test]
fn a_length_that_is_announced_wrongly_is_refused_at_saving() {
    /// Announces this many elements, and writes two.
    struct Pair(usize);
    impl Serialize for Pair {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let mut list = serializer.serialize_seq(Some(self.0))?;
            list.serialize_element(&1)?;
            list.serialize_element(&2)?;
            list.end()
        }
    }
    // The two mistakes cancel out, so the bytes alone would pass.
    assert_refused(&[Pair(1), Pair(3)], "announced 1 elements and wrote 2");
    assert_refused(&[Pair(3), Pair(1)], "announced 3 elements and wrote 2");
}

#[test]
fn malformed_cbor_is_damage_whatever_it_claims() {
    let claiming = |head: u8| [&[head][..], &[0xff; 8], &[0; 9]].concat();
    let mut values = [0x5b, 0x7b, 0x9b, 0xbb].map(claiming).to_vec();
    // The count of items owed is at its greatest when a tag comes.
    values.push([&[0x9b][..], &[0xff; 8], &[0xc6, 0xc6, 0]].concat());
    let others: [&[u8]; 8] =
        [b"", b"\xff", b"\x9f\0", b"\x9f\x81\xff", b"\xc6", b"\x1c", b"\x1f", b"\x61\xff"];
    values.extend(others.map(Vec::from));
    for value in values {
        assert!(
            matches!(load::<Value>(&file_of(&value)), Err(SnapshotError::Damaged)),
            "{value:?}"
        );
    }
}
