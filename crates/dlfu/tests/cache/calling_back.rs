//! User code that calls the shared cache which is running it.

use std::cell::Cell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock, Weak, mpsc};
use std::thread;
use std::time::Duration;

use dlfu::sync::Cache;
use dlfu::{Cause, Clock, ManualClock};

const SECOND: Duration = Duration::from_secs(1);

/// Runs `test` on a small stack, and fails if it hangs.
fn promptly(test: impl FnOnce() + Send + 'static) {
    let (done, ended) = mpsc::channel::<()>();
    let thread = thread::Builder::new().stack_size(256 << 10).spawn(move || {
        let _done = done;
        test();
    });
    let outcome = ended.recv_timeout(120 * SECOND);
    assert_eq!(outcome, Err(mpsc::RecvTimeoutError::Disconnected), "it hangs");
    thread.unwrap().join().unwrap();
}

#[test]
fn one_get_after_many_have_expired_neither_recurses_nor_clears_them_all() {
    static CACHE: OnceLock<Cache<u32, u32>> = OnceLock::new();
    promptly(|| {
        let clock = ManualClock::new();
        let builder = Cache::builder(100_000).time_to_live(SECOND).clock(clock.clone());
        let listen = |key: &u32, _: &u32, _| _ = CACHE.get().unwrap().remove(key);
        let cache = CACHE.get_or_init(|| builder.listener(listen).build().unwrap());
        (0..50_000).for_each(|key| _ = cache.insert(key, key));
        clock.advance(SECOND);
        assert_eq!(cache.get(&0), None);
        assert!((49_990..50_000).contains(&cache.len()));
    });
}

#[test]
fn a_chain_of_expired_entries_is_followed_without_recursion() {
    static CACHE: OnceLock<Cache<u32, u32>> = OnceLock::new();
    promptly(|| {
        let clock = ManualClock::new();
        let builder = Cache::builder(100_000).time_to_live(SECOND).clock(clock.clone());
        let listen = |key: &u32, _: &u32, _| _ = CACHE.get().unwrap().remove(&(key + 1));
        let cache = CACHE.get_or_init(|| builder.listener(listen).build().unwrap());
        (0..50_000).for_each(|key| _ = cache.insert(key, key));
        clock.advance(SECOND);
        cache.get(&0);
        assert_eq!((cache.len(), cache.stats().expirations), (0, 50_000));
    });
}

#[test]
fn a_drop_that_inserts_does_not_recurse() {
    static CACHE: OnceLock<Cache<u32, Successor>> = OnceLock::new();
    struct Successor(u32);
    impl Drop for Successor {
        fn drop(&mut self) {
            if self.0 < 50_000 {
                CACHE.get().unwrap().insert(self.0 + 2, Successor(self.0 + 2));
            }
        }
    }
    promptly(|| {
        let cache = CACHE.get_or_init(|| Cache::new(1));
        cache.insert(0, Successor(0));
        cache.insert(1, Successor(1));
        assert_eq!(cache.stats().inserts, 50_002);
    });
}

#[test]
fn the_value_and_key_of_an_outdated_load_are_dropped_unlocked() {
    static CACHE: OnceLock<Cache<Nosy, Nosy>> = OnceLock::new();
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Nosy;
    impl Drop for Nosy {
        fn drop(&mut self) {
            assert_eq!(CACHE.get().unwrap().stats().inserts, 0);
            DROPS.fetch_add(1, SeqCst);
        }
    }
    promptly(|| {
        let cache = CACHE.get_or_init(|| Cache::new(9));
        cache.get_or_insert_with(Nosy, || cache.remove(&Nosy).unwrap_or_else(|| Nosy));
        assert_eq!((cache.len(), DROPS.load(SeqCst)), (0, 4));
    });
}

#[test]
fn what_a_panicking_listener_left_waiting_is_dropped() {
    static CACHE: OnceLock<Cache<u32, Arc<()>>> = OnceLock::new();
    let listen = |key: &u32, value: &Arc<()>, _| {
        CACHE.get().unwrap().insert(key + 10, Arc::clone(value));
        panic!("deaf");
    };
    let cache = CACHE.get_or_init(|| Cache::builder(1).listener(listen).build().unwrap());
    let value = Arc::new(());
    cache.insert(0, Arc::clone(&value));
    assert!(std::panic::catch_unwind(|| cache.insert(1, Arc::clone(&value))).is_err());
    cache.validate();
    assert_eq!((cache.len(), Arc::strong_count(&value)), (1, 2));
}

#[test]
fn a_listener_that_puts_back_what_expires_at_once_is_called_once_a_get() {
    static CACHE: OnceLock<Cache<u32, u32>> = OnceLock::new();
    promptly(|| {
        let put_back = |key: &u32, _: &u32, _| _ = CACHE.get().unwrap().insert(*key, 0);
        let builder = Cache::builder(9).time_to_live(Duration::ZERO).clock(ManualClock::new());
        let cache = CACHE.get_or_init(|| builder.listener(put_back).build().unwrap());
        cache.insert(1, 0);
        assert_eq!(cache.get(&1), None);
        assert!(cache.stats().expirations <= 2);
    });
}

#[test]
fn a_weigher_that_loads_its_own_key_leaves_one_entry() {
    static CACHE: OnceLock<Cache<u32, u32>> = OnceLock::new();
    let weigh = |key: &u32, value: &u32| match value {
        1 => CACHE.get().unwrap().get_or_insert_with(*key, || 2).into(),
        _ => 1,
    };
    let cache = CACHE.get_or_init(|| Cache::builder(9).weigher(weigh).build().unwrap());
    cache.get_or_insert_with(7, || 1);
    assert_eq!(cache.entries(), [(7, 1)]);
}

/// One seeded run, in which every piece of user code makes random calls.
struct World {
    cache: OnceLock<Weak<Cache<Key, Arc<Value>>>>,
    clock: ManualClock,
    random: AtomicU64,
    keys: u64,
    alive: AtomicUsize,
    heard: AtomicU64,
}

thread_local! {
    /// How many more calls the user code on this thread may make.
    static FUEL: Cell<u32> = const { Cell::new(0) };
    static IS_LOADING: Cell<bool> = const { Cell::new(false) };
    static IS_LISTENING: Cell<bool> = const { Cell::new(false) };
}

#[derive(Clone)]
struct Key(u64, Arc<World>);
struct Value(u64, Arc<World>);
struct Meddling(Arc<World>);

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Key {}

impl std::hash::Hash for Key {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        // Pairs of keys collide.
        (self.0 / 2).hash(state);
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        self.1.meddle();
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        self.1.alive.fetch_sub(1, SeqCst);
        self.1.meddle();
    }
}

impl Clock for Meddling {
    fn now(&self) -> Duration {
        self.0.meddle();
        self.0.clock.now()
    }
}

impl World {
    fn below(&self, bound: u64) -> u64 {
        let state = self.random.fetch_add(0x9e37_79b9_7f4a_7c15, SeqCst);
        ((state ^ state >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33) % bound
    }

    fn meddle(self: &Arc<Self>) {
        if FUEL.get() > 0 && self.below(3) == 0 {
            FUEL.set(FUEL.get() - 1);
            self.call();
        }
    }

    fn call(self: &Arc<Self>) {
        let Some(cache) = self.cache.get().and_then(Weak::upgrade) else { return };
        let number = self.below(self.keys);
        let key = Key(number, Arc::clone(self));
        let value = || {
            self.alive.fetch_add(1, SeqCst);
            Arc::new(Value(number, Arc::clone(self)))
        };
        let found = match self.below(2_000) {
            0..500 => cache.get(&key),
            500..1_000 => cache.insert(key, value()),
            1_000..1_200 => cache.insert_with_ttl(key, value(), SECOND),
            // Loads within loads could wait for each other.
            1_200..1_700 if !IS_LOADING.replace(true) => {
                let load = || (self.meddle(), value()).1;
                let loaded = match self.below(4) {
                    0 => Some(cache.get_or_insert_with(key, load)),
                    1 => cache.try_load(&key, || Ok::<_, ()>(load())).ok(),
                    2 => cache.get_or_reserve(&key).map_or_else(|it| it.insert(load()).err(), Some),
                    _ => cache.compute(key, |old| old.is_none_or(|_| number % 2 == 0).then(value)),
                };
                IS_LOADING.set(false);
                loaded
            }
            1_700..1_980 => cache.remove(&key),
            rare => {
                match rare {
                    1_980..1_990 => self.clock.advance(SECOND / 2),
                    1_990..1_993 => cache.purge_expired(),
                    1_993..1_996 => cache.resize((self.keys / 2 + self.below(self.keys)) as usize),
                    1_996 if !IS_LOADING.get() => cache.retain(|key, _| key.0 % 7 != 0),
                    1_997 if self.keys < 100 => cache.clear(),
                    _ => {}
                }
                None
            }
        };
        assert!(found.is_none_or(|value| value.0 == number), "another key's value");
    }
}

fn meddled_with(seed: u64, keys: u64, threads: usize) {
    let world = Arc::new(World {
        cache: OnceLock::new(),
        clock: ManualClock::new(),
        random: AtomicU64::new(seed),
        keys,
        alive: AtomicUsize::new(0),
        heard: AtomicU64::new(0),
    });
    let weigh = |key: &Key, _: &Arc<Value>| (key.1.meddle(), key.0 % 5).1;
    let listen = |key: &Key, _: &Arc<Value>, cause| {
        let was_listening = IS_LISTENING.replace(true);
        assert!(!was_listening || matches!(cause, Cause::Removed | Cause::Replaced), "nested");
        key.1.heard.fetch_add(1, SeqCst);
        key.1.meddle();
        IS_LISTENING.set(was_listening);
    };
    let builder = Cache::builder(keys as usize).clock(Meddling(Arc::clone(&world)));
    let builder = builder.time_to_idle(20 * SECOND).shards(4).weigher(weigh).listener(listen);
    let builder = builder.on_evict(|key, _, _| key.1.meddle());
    let builder = builder.__entries_per_shard(keys as u32 / 12);
    let builder = builder.expire_after(|key, _| (key.1.meddle(), None).1);
    let builder = if seed % 2 == 0 { builder } else { builder.pin_if(|key, _| key.0 % 3 == 0) };
    let cache = Arc::new(builder.build().unwrap());
    world.cache.set(Arc::downgrade(&cache)).unwrap();
    assert_eq!(cache.__shards_in_use(), 4);
    thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                for _ in 0..3_000 {
                    FUEL.set(6);
                    world.call();
                }
            });
        }
    });
    cache.validate();
    let len = cache.len();
    assert_eq!(world.heard.load(SeqCst), cache.stats().inserts - len as u64, "each is heard once");
    assert_eq!(world.alive.load(SeqCst), len, "what has left is dropped");
}

#[test]
fn listeners_weighers_loaders_clocks_and_drops_may_all_call_the_cache() {
    promptly(|| {
        for seed in 0..12 {
            meddled_with(seed, [12, 60, 3_000][seed as usize % 3], 1 + seed as usize / 6 * 3);
        }
    });
}
