//! Chooses the reading of a log that agrees with it: which priority leaves first, and what a push
//! of a queued key does.

use anyhow::{Result, bail, ensure};

use super::log::Log;
use super::model::{Contradiction, Replay, replay};
use super::options::{First, Options, Repeated};
use super::remarks::Remark;

/// A few operations on keys that have left are normal, as when a timer is cancelled too late. From
/// this many on, they cast doubt on an order if the other order has none.
const MANY_MISFITS: u64 = 3;

/// The replays of a log in one order that it does not contradict. There is at least one.
type Replays = Vec<(Repeated, Replay)>;

/// The replay that agrees with `log`, and a sentence on how it reads the log.
pub(super) fn choose(log: &Log, options: &Options) -> Result<(Replay, String)> {
    let (usual, other) = match options.first {
        Some(first) => (first, None),
        None if log.suggests_highest => (First::Highest, Some(First::Lowest)),
        None => (First::Lowest, Some(First::Highest)),
    };
    let other = other.map(|first| (first, replays(log, first, options)));
    let (first, mut replays, reason) = match (replays(log, usual, options), other) {
        (Ok(replays), None) => (usual, replays, "as --ops-order says"),
        (Ok(replays), Some((_, Err(_)))) => (usual, replays, "as the log shows"),
        (Err(_), Some((first, Ok(replays)))) => (first, replays, "as the log shows"),
        (Ok(replays), Some((_, Ok(others)))) => {
            ensure!(
                misfits(&replays) < MANY_MISFITS || misfits(&others) > 0,
                "no pull shows which priority leaves first, and the keys fit {} first better; pass \
                 --ops-order lowest or --ops-order highest",
                if usual == First::Lowest { "highest" } else { "lowest" }
            );
            (usual, replays, "which the log does not confirm (see --ops-order)")
        }
        (Err(stop), Some((first, Err(other)))) if other.line > stop.line => {
            bail!(refusal(first, &other))
        }
        (Err(stop), _) => bail!(refusal(usual, &stop)),
    };
    // The number of pulls may show how many entries there were.
    if replays.iter().any(|(_, replay)| replay.idle_reads == 0) {
        replays.retain(|(_, replay)| replay.idle_reads == 0);
    }
    let (repeated, replay) = replays.swap_remove(0);
    let repeats = match (replay.repeats.first(), repeated) {
        (Some(line), _) if !replays.is_empty() => bail!(
            "line {line}: the key is already in the queue, and the log does not show what a push \
             does then; pass --ops-repeated update if it changes the priority, or --ops-repeated \
             duplicate if it adds an entry"
        ),
        (None, _) if log.is_keyless => "; entries have no keys",
        (None, _) => "",
        (_, Repeated::Update) => "; a push of a queued key changes its priority",
        (_, Repeated::Duplicate) => "; a push of a queued key adds an entry",
    };
    let tuples = if log.width > 1 { "; priorities are tuples, replayed by rank" } else { "" };
    let source = log.source.as_ref().map_or(String::new(), |source| format!("; {source}"));
    Ok((replay, format!("read as {} first, {reason}{source}{repeats}{tuples}", name(first))))
}

/// Fails with the contradiction that comes latest if there is none.
fn replays(log: &Log, first: First, options: &Options) -> Result<Replays, Contradiction> {
    if let Some(repeated) = log.is_keyless.then_some(Repeated::Duplicate).or(options.repeated) {
        return Ok(vec![(repeated, replay(log, first, repeated)?)]);
    }
    let update = match replay(log, first, Repeated::Update) {
        Ok(update) if update.repeats.is_empty() => return Ok(vec![(Repeated::Update, update)]),
        update => update,
    };
    match (update, replay(log, first, Repeated::Duplicate)) {
        (Err(a), Err(b)) => Err(if b.line > a.line { b } else { a }),
        (update, duplicate) => {
            let both = [Repeated::Update, Repeated::Duplicate].into_iter().zip([update, duplicate]);
            Ok(both.filter_map(|(repeated, replay)| Some((repeated, replay.ok()?))).collect())
        }
    }
}

/// How many operations take a key to be in the queue when it is not, or the other way round.
fn misfits(replays: &Replays) -> u64 {
    let Replay { remarks, repeats, .. } = &replays[0].1;
    remarks.count(Remark::SetOfAbsent)
        + remarks.count(Remark::RemoveOfAbsent)
        + repeats.len() as u64
}

fn name(first: First) -> &'static str {
    if first == First::Lowest { "lowest" } else { "highest" }
}

fn refusal(first: First, Contradiction { line, cause }: &Contradiction) -> String {
    format!(
        "line {line}: {cause}, if the {} priority leaves first. No reading that --ops-order and \
         --ops-repeated allow gets further. Check that the log holds every call on one queue since \
         it was empty, or pick other fields with --ops-key and --ops-priority",
        name(first)
    )
}
