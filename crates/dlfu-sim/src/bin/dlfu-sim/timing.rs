//! The time that a backend takes for a request.

use std::time::{Duration, Instant};

use dlfu_sim::{Outcome, Simulator};
use dlfu_traces::Batch;

use crate::Failure;
use crate::input::Input;
use crate::run::Run;

/// A timed backend is cut off after this long, plus `TIME_LIMIT_PER_REQUEST`.
const TIME_LIMIT: Duration = Duration::from_secs(5);
const TIME_LIMIT_PER_REQUEST: Duration = Duration::from_micros(3);

/// Up to five passes, as many as fit in a few seconds. Reading is not timed.
pub(crate) fn time(input: &Input<'_>, run: &mut Run) -> Result<(), Failure> {
    let mut paces = Vec::new();
    let start = Instant::now();
    while paces.len() < 5 && (paces.len() < 2 || start.elapsed() < Duration::from_secs(2)) {
        let simulator =
            run.policy.simulator(&run.setup).map_err(|error| format!("not run: {error}"));
        match simulator.map_or_else(|why| Ok(Err(why)), |simulator| timed_pass(input, simulator))? {
            Ok((outcome, spent)) => {
                run.outcome = Ok(outcome);
                let replayed = (outcome.requests + run.setup.warm_up) as f64 * run.setup.sample;
                paces.push(spent.as_nanos() as f64 / replayed);
            }
            Err(_) if !paces.is_empty() => break,
            Err(why) => {
                run.outcome = Err(why);
                return Ok(());
            }
        }
    }
    paces.sort_by(f64::total_cmp);
    run.timing = Some((paces[(paces.len() - 1) / 2], (paces[paces.len() - 1] - paces[0]) / 2.0));
    Ok(())
}

fn timed_pass(
    input: &Input<'_>,
    mut simulator: Box<dyn Simulator>,
) -> Result<Result<(Outcome, Duration), String>, Failure> {
    let mut part = Batch::default();
    let mut spent = Duration::ZERO;
    let mut allowed = TIME_LIMIT;
    input.pass(|batch| {
        (0..batch.keys.len()).step_by(2_048).all(|from| {
            part.clear();
            part.append_part(batch, from..batch.keys.len().min(from + 2_048));
            let start = Instant::now();
            simulator.feed(&part);
            spent += start.elapsed();
            allowed += TIME_LIMIT_PER_REQUEST * part.keys.len() as u32;
            spent <= allowed
        })
    })?;
    if spent > allowed {
        return Ok(Err(format!("cut off after {} s", spent.as_secs())));
    }
    let start = Instant::now();
    let outcome = simulator.finish();
    Ok(Ok((outcome, spent + start.elapsed())))
}
