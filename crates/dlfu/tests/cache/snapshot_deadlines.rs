//! When a loaded entry expires, for every pair of settings of the saving and the loading cache.

use std::path::Path;
use std::time::Duration;

use dlfu::{Decay, ManualClock};

use crate::either::{Either, Kind, build, call};

/// All times are in seconds. This one is beyond every deadline.
const NEVER: u64 = 1_000_000;
const SAVED_AT: u64 = 12;
const KINDS: [Kind; 2] = [Kind::Unshared, Kind::Shards(2)];

#[derive(Clone, Copy, Debug)]
struct Settings {
    to_live: Option<u64>,
    to_idle: Option<u64>,
    expire_after: Option<u64>,
}

fn settings(to_live: [u64; 2], to_idle: [u64; 2], expire_after: u64) -> Vec<Settings> {
    let or_none = |[short, long]: [u64; 2]| [None, Some(short), Some(long)];
    let mut all = Vec::new();
    for to_live in or_none(to_live) {
        for to_idle in or_none(to_idle) {
            let each = |expire_after| Settings { to_live, to_idle, expire_after };
            all.extend([None, Some(expire_after)].map(each));
        }
    }
    all
}

impl Settings {
    fn build(self, kind: Kind, decay: Decay, clock: &ManualClock) -> Either {
        build!(kind, 32, |builder| {
            let mut builder = builder.decay(decay).clock(clock.clone());
            if let Some(time) = self.to_live {
                builder = builder.time_to_live(Duration::from_secs(time));
            }
            if let Some(time) = self.to_idle {
                builder = builder.time_to_idle(Duration::from_secs(time));
            }
            if let Some(time) = self.expire_after {
                builder = builder.expire_after(move |_, _| Some(Duration::from_secs(time)));
            }
            builder
        })
    }

    fn life(self) -> u64 {
        self.to_live.unwrap_or(NEVER).min(self.expire_after.unwrap_or(NEVER))
    }

    fn idle(self) -> u64 {
        self.to_idle.unwrap_or(NEVER)
    }
}

/// When an entry is inserted, when it is read, and its own time to live. Each of these stands for
/// two keys, of which the odd one is also read right after loading.
const STORIES: [(u64, u64, Option<u64>); 6] =
    [(0, 0, None), (0, 5, None), (0, 11, None), (6, 7, None), (12, 12, None), (2, 8, Some(90))];
const KEYS: u64 = 2 * STORIES.len() as u64;

fn save(saver: Settings, kind: Kind, decay: Decay, path: &Path) {
    let clock = ManualClock::new();
    let mut cache = saver.build(kind, decay, &clock);
    for now in 0..=SAVED_AT {
        clock.set(Duration::from_secs(now));
        for key in 0..KEYS {
            match STORIES[key as usize / 2] {
                (inserted, _, None) if inserted == now => _ = cache.insert(key, key),
                (inserted, _, Some(own)) if inserted == now => {
                    call!(&mut cache, |it| it.insert_with_ttl(key, key, Duration::from_secs(own)));
                }
                (_, read, _) if read == now => _ = cache.get(key),
                _ => {}
            }
        }
    }
    call!(&mut cache, |it| it.save_to(path)).unwrap();
}

/// When `key` expires in the loading cache, or `None` if it is not loaded.
fn deadline(key: u64, saver: Settings, loader: Settings, loaded_at: u64) -> Option<u64> {
    let (inserted, read, own) = STORIES[key as usize / 2];
    let (life, idle_end) = (inserted + own.unwrap_or(saver.life()), read + saver.idle());
    if inserted + saver.idle() <= read || life.min(idle_end) <= SAVED_AT {
        return None;
    }
    // A cache knows an entry's last use only while its time to idle is the nearer deadline.
    let last_use = if saver.to_idle.is_some() && idle_end < life { read } else { SAVED_AT };
    let life = life.min(SAVED_AT + loader.life());
    let due = |last_use| life.min(last_use + loader.idle());
    (due(last_use) > loaded_at).then(|| due(if key % 2 == 1 { loaded_at } else { last_use }))
}

fn check_loading(path: &Path, saver: Settings, loader: Settings, kind: Kind, downtime: u64) {
    let (clock, loaded_at) = (ManualClock::new(), SAVED_AT + downtime);
    clock.set(Duration::from_secs(loaded_at));
    let mut cache = loader.build(kind, Decay::self_tuning(), &clock);
    let loaded = call!(&mut cache, |it| it.load_from(path)).unwrap();
    (1..KEYS).step_by(2).for_each(|key| _ = cache.get(key));
    cache.validate();

    let case = || format!("{saver:?} to {loader:?} in {kind:?}, down for {downtime} s");
    let mut deadlines: Vec<(u64, u64)> = (0..KEYS)
        .filter_map(|key| Some((deadline(key, saver, loader, loaded_at)?.min(NEVER), key)))
        .collect();
    assert_eq!(loaded, deadlines.len(), "{}", case());
    deadlines.sort_unstable();
    for alike in deadlines.chunk_by(|a, b| a.0 == b.0) {
        let due = alike[0].0;
        for (now, is_live) in [(due - 1, true), (due, due == NEVER)] {
            clock.set(Duration::from_secs(now));
            for &(_, key) in alike {
                assert_eq!(cache.contains(key), is_live, "key {key} at {now} s, {}", case());
            }
        }
    }
}

#[test]
fn the_stricter_time_to_live_holds_and_only_the_loaders_time_to_idle() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cache.dlfu");
    for (index, saver) in settings([10, 40], [7, 30], 20).into_iter().enumerate() {
        for (version, decay) in [(1, Decay::time_constant(4.0)), (2, Decay::self_tuning())] {
            save(saver, KINDS[(index + version) % 2], decay, &path);
            assert_eq!(usize::from(std::fs::read(&path).unwrap()[8]), version);
            for loader in settings([8, 60], [6, 50], 25) {
                for downtime in [0, 4, 21] {
                    KINDS
                        .into_iter()
                        .for_each(|it| check_loading(&path, saver, loader, it, downtime));
                }
            }
        }
    }
}
