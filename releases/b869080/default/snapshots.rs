//! Snapshots, and the time of day by which they age.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::time::{Duration, SystemTime};
use std::{env, fs, process};

use dlfu::{Cache, Clock, ManualClock, SnapshotError, sync};

struct Day(u64);

impl Clock for Day {
    fn now(&self) -> Duration {
        Duration::ZERO
    }

    fn wall_time(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(86_400 * self.0)
    }
}

pub fn run() {
    assert_eq!(ManualClock::new().wall_time(), SystemTime::UNIX_EPOCH);
    let path = env::temp_dir().join(format!("dlfu-release-{}", process::id()));
    let mut cache = Cache::builder(10).clock(Day(1)).build().unwrap();
    cache.insert("lasting".to_owned(), vec![1_u8]);
    cache.insert_with_ttl("brief".to_owned(), vec![2], Duration::from_secs(60));
    cache.save_to(&path).unwrap();

    let shared = sync::Cache::<String, Vec<u8>>::builder(10).clock(Day(2)).build().unwrap();
    assert_eq!(shared.load_from(path.as_path()).unwrap(), 1);
    shared.save_to(path.to_str().unwrap()).unwrap();
    cache.clear();
    assert_eq!(cache.load_from(path.clone()).unwrap(), 1);
    assert_eq!(cache.get("lasting"), Some(&vec![1]));
    let mut other = Cache::<u8, u8>::new(10);
    assert!(matches!(other.load_from(&path), Err(SnapshotError::Encoding(_))));

    let whole = fs::read(&path).unwrap();
    let mut refusal = |content: &[u8]| {
        fs::write(&path, content).unwrap();
        cache.load_from(&path).unwrap_err()
    };
    assert!(matches!(refusal(&[b'x'; 99]), SnapshotError::NotASnapshot));
    assert!(matches!(refusal(&whole[..40]), SnapshotError::CutShort));
    assert!(matches!(refusal(&[&whole[..], b"x"].concat()), SnapshotError::Damaged));
    fs::remove_file(&path).unwrap();
    let Err(SnapshotError::Io(missing)) = cache.load_from(&path) else { panic!("no file") };
    assert_eq!(missing.kind(), ErrorKind::NotFound);
    let _: [Box<dyn Error + Send + Sync>; 2] =
        [SnapshotError::UnknownVersion(9).into(), SnapshotError::from(io::Error::other("")).into()];
}
