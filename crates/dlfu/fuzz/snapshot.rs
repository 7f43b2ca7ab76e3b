//! The snapshot reader. Mostly the input gets a right header, or no checksum would ever pass.
#![no_main]

use std::time::Duration;

use dlfu::{Cache, Decay, ManualClock};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [flags, body @ ..] = data else { return };
    let (len, checksum) = ((body.len() as u64).to_le_bytes(), crc32fast::hash(body).to_le_bytes());
    let header = [&b"dlfusnap\x01\0\0\0"[..], &len, &checksum].concat();
    let file = [&header, &crc32fast::hash(&header).to_le_bytes()[..], body].concat();
    let path = std::env::temp_dir().join(format!("dlfu-fuzz-{}", std::process::id()));
    std::fs::write(&path, if flags & 15 == 0 { body } else { &file }).unwrap();

    let (clock, second) = (ManualClock::new(), Duration::from_secs(1));
    clock.set(second * u32::from(flags & 1) * 104);
    let decays = [Decay::self_tuning(), Decay::time_constant(0.0), Decay::time_constant(4.0), Decay::half_life(second)];
    let mut builder = Cache::<String, Vec<u32>>::builder(3).clock(clock).decay(decays[usize::from(flags >> 6)]);
    if flags & 16 != 0 {
        builder = builder.weigher(|_, value| value.len() as u64);
    }
    if flags & 32 != 0 {
        builder = builder.time_to_idle(200 * second);
    }
    let mut cache = builder.build().unwrap();
    assert_eq!(cache.load_from(&path).unwrap_or(0), cache.len());
    cache.validate();
    cache.extend((0..4).map(|key| (key.to_string(), vec![key])));
    cache.validate();
});
