//! The snapshot reader, for both versions of the format and both caches.
//!
//! Random bytes would never pass a checksum, and would seldom make a model or an entry. So the
//! input says which layers of the file are written well, and gives the rest as it is.
//! `docs/snapshots.md` describes the format.
#![no_main]

use std::time::Duration;

use dlfu::{Cache, Decay, ManualClock, sync};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const SECOND: Duration = Duration::from_secs(1);
/// The numbers in each of the model's three tables: 16 classes of 28 buckets.
const CELLS: usize = 16 * 28;

/// A model that the reader accepts. Each table repeats a few numbers, to keep the input short.
fn model(input: &mut Unstructured) -> Result<Vec<f32>> {
    let mut numbers = vec![number(input)?, f32::from(input.arbitrary::<bool>()?)];
    for fit in [|value: f32| value % 16_384.0, f32::abs, |loss| loss] {
        let pattern = (0..input.int_in_range(1..=32)?).map(|_| number(input).map(fit));
        numbers.extend(pattern.collect::<Result<Vec<_>>>()?.into_iter().cycle().take(CELLS));
    }
    Ok(numbers)
}

/// A number of either sign and of any size that a model may hold.
fn number(input: &mut Unstructured) -> Result<f32> {
    let number: f32 = input.arbitrary()?;
    Ok(if number.abs() < 1e15 { number } else { 0.0 })
}

fn preamble(input: &mut Unstructured, version: u32, capacity: usize) -> Result<Vec<u8>> {
    let saved_at: u64 = input.arbitrary()?;
    let model = if version == 2 && input.arbitrary()? { model(input)? } else { Vec::new() };
    // A cache takes only the model of a cache of about its size.
    let mut bytes = [saved_at, capacity as u64, model.len() as u64].map(u64::to_le_bytes).concat();
    bytes.extend(model.into_iter().flat_map(f32::to_le_bytes));
    Ok(bytes)
}

fn entry(input: &mut Unstructured, version: u32) -> Result<Vec<u8>> {
    let access_state: [u8; 4] = input.arbitrary()?;
    let [count, cost] = input.arbitrary::<[f64; 2]>()?.map(|number| number.abs().to_bits());
    let [life, idle] = input.arbitrary::<[Option<u64>; 2]>()?.map(|left| left.unwrap_or(u64::MAX));
    // This is CBOR for a pair of a key of one letter and a list of a few zeros.
    let (letter, zeros) = (input.int_in_range(b'a'..=b'z')?, input.int_in_range(0..=5)?);
    let pair = [vec![0x82, 0x61, letter, 0x80 + zeros], vec![0; zeros.into()]].concat();
    let words = [count, cost, life, life.min(idle), pair.len() as u64].map(u64::to_le_bytes);
    Ok([if version == 2 { &access_state[..] } else { &[] }, words.as_flattened(), &pair].concat())
}

fn file(mut input: Unstructured, capacity: usize) -> Result<Vec<u8>> {
    let (version, layers) = (input.int_in_range(1..=2)?, input.int_in_range(0..=3)?);
    if layers == 0 {
        return Ok(input.take_rest().to_vec());
    }
    let mut body = Vec::new();
    if layers >= 2 {
        body = preamble(&mut input, version, capacity)?;
    }
    while layers == 3 && !input.is_empty() {
        body.extend(entry(&mut input, version)?);
    }
    body.extend(input.take_rest());

    let (len, checksum) = ((body.len() as u64).to_le_bytes(), crc32fast::hash(&body).to_le_bytes());
    let header = [&b"dlfusnap"[..], &version.to_le_bytes(), &len, &checksum].concat();
    Ok([&header[..], &crc32fast::hash(&header).to_le_bytes(), &body].concat())
}

/// Loads the file into a cache whose options are the bits of `$flags`, and then uses that cache.
macro_rules! load {
    ($builder:expr, $flags:expr, $path:expr) => {{
        let decays = [
            Decay::self_tuning(),
            Decay::time_constant(0.0),
            Decay::time_constant(4.0),
            Decay::half_life(SECOND),
        ];
        let clock = ManualClock::new();
        clock.set(SECOND * u32::from($flags & 1) * 104);
        let mut builder = $builder.clock(clock.clone()).decay(decays[usize::from($flags >> 6)]);
        if $flags & 8 != 0 {
            builder = builder.time_to_live(300 * SECOND);
        }
        if $flags & 16 != 0 {
            builder = builder.weigher(|_, value| value.len() as u64);
        }
        if $flags & 32 != 0 {
            builder = builder.time_to_idle(200 * SECOND);
        }
        #[allow(unused_mut)]
        let mut cache = builder.build().unwrap();
        assert_eq!(cache.load_from($path).unwrap_or(0), cache.len());
        cache.validate();
        // The cache is made small, so that it evicts by what it has loaded.
        cache.resize(3);
        for key in "abacdaebfa".chars() {
            clock.advance(SECOND);
            cache.get_or_insert_with(key.to_string(), || vec![1]);
        }
        cache.validate();
    }};
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [flags, rest @ ..] = data else { return };
    // The larger capacity gives the shared cache more than one shard.
    let capacity = if flags & 2 == 0 { 3 } else { 2_048 };
    let Ok(file) = file(Unstructured::new(rest), capacity) else { return };
    let path = std::env::temp_dir().join(format!("dlfu-fuzz-{}", std::process::id()));
    std::fs::write(&path, file).unwrap();
    if flags & 4 == 0 {
        load!(Cache::<String, Vec<u32>>::builder(capacity), flags, &path);
    } else {
        load!(sync::Cache::<String, Vec<u32>>::builder(capacity).shards(2), flags, &path);
    }
    std::fs::remove_file(&path).unwrap();
});
