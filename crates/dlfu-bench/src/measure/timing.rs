//! Times a case in a process of its own: no case inherits another's heap, and one that hangs or
//! crashes takes nothing with it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{fs, thread};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::process::{error_summary, measuring_process};
use crate::case::Case;
use crate::results::{Row, rounded};
use crate::suites::CutOff;

/// The last resort: how long a measuring process may be silent. Grows with the size.
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Status {
    Measured,
    /// Too slow.
    CutOff,
    /// Not possible.
    NotRun,
    Failed,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Timing {
    pub(crate) row: Row,
    pub(crate) status: Status,
    /// The operations in a batch, if the subject was too slow to be measured in full.
    pub(crate) batch: Option<usize>,
}

impl Timing {
    pub(crate) fn without_figures(case: &Case, status: Status, note: String) -> Self {
        Self {
            row: Row { id: case.id.clone(), note: Some(note), ..Row::default() },
            status,
            batch: None,
        }
    }

    pub(crate) fn cut_off(case: &Case, cut: &CutOff) -> Self {
        let mut timing = Self::without_figures(case, Status::CutOff, cut.to_string());
        timing.row.ns_at_least = cut.ns_at_least.map(rounded);
        timing
    }
}

/// What a measuring process reports while it runs, one message to a line.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    /// A batch starts that cannot be cut short. The process is to be ended if it takes longer.
    Trial { ops: usize, time_limit: Duration },
    /// Some operations took this long each.
    Time { ns: f64 },
}

/// Follows a measuring process until it ends, or must be ended.
fn supervise(messages: &Receiver<Message>, timeout: Duration) -> Result<(), CutOff> {
    let (mut trial, mut best, mut timeout) = (None, None::<f64>, timeout);
    loop {
        match (
            messages.recv_timeout(trial.map_or(timeout, |(_, time_limit)| time_limit)),
            trial.take(),
        ) {
            (Ok(Message::Trial { ops, time_limit }), _) => {
                trial = Some((ops, time_limit));
                timeout += 2 * time_limit;
            }
            (Ok(Message::Time { ns }), _) => best = Some(best.map_or(ns, |best| best.min(ns))),
            (Err(RecvTimeoutError::Disconnected), _) => return Ok(()),
            (Err(RecvTimeoutError::Timeout), Some((ops, time_limit))) => {
                let when = format!("with {ops} operations unfinished after {time_limit:.1?}");
                return Err(CutOff::unfinished(time_limit, ops, when));
            }
            (Err(RecvTimeoutError::Timeout), None) => {
                let bound = best.map_or("before any operation was timed", |_| "at its best sample");
                let when = format!("after a time-out of {} s, {bound}", timeout.as_secs());
                return Err(CutOff { when, ns_at_least: best });
            }
        }
    }
}

/// Times `case` with `program`, which is this one or a copy.
pub(crate) fn time(program: &Path, case: &Case, scratch: &Path) -> Result<Timing> {
    let folder = tempfile::tempdir_in(scratch)?;
    let (output, errors) = (folder.path().join("timing.json"), folder.path().join("stderr"));
    let mut command = measuring_process(program, case, &output)?;
    command.arg("worker").env("CRITERION_HOME", folder.path());
    let mut worker = command.stdout(Stdio::piped()).stderr(fs::File::create(&errors)?).spawn()?;
    let lines = BufReader::new(worker.stdout.take().context("the worker has no output")?).lines();
    let (sender, messages) = mpsc::channel();
    thread::spawn(move || {
        // Criterion writes there too.
        let mut all =
            lines.map_while(Result::ok).filter_map(|line| serde_json::from_str(&line).ok());
        all.try_for_each(|message| sender.send(message))
    });
    if let Err(cut) = supervise(&messages, TIMEOUT.mul_f64(1.0 + case.id.size as f64 / 1e6)) {
        worker.kill()?;
        worker.wait()?;
        return Ok(Timing::cut_off(case, &cut));
    }
    let status = worker.wait()?;
    if status.success() {
        return Ok(serde_json::from_slice(&fs::read(output)?)?);
    }
    let why = error_summary(&fs::read_to_string(errors)?);
    Ok(Timing::without_figures(case, Status::Failed, format!("failed ({status}): {why}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOMENT: Duration = Duration::from_millis(1);

    /// The bound of a process that says this, and then hangs.
    fn bound(said: Vec<Message>) -> Option<f64> {
        let (sender, messages) = mpsc::channel();
        said.into_iter().for_each(|item| sender.send(item).unwrap());
        supervise(&messages, MOMENT).unwrap_err().ns_at_least
    }

    #[test]
    fn an_unfinished_trial_is_bounded_by_its_time_over_all_its_operations() {
        assert_eq!(bound(vec![Message::Trial { ops: 500, time_limit: MOMENT }]), Some(2_000.0));
    }

    #[test]
    fn a_time_out_is_bounded_by_the_best_sample_if_there_was_one() {
        let trial = Message::Trial { ops: 1, time_limit: MOMENT };
        assert_eq!(
            bound(vec![trial, Message::Time { ns: 7.0 }, Message::Time { ns: 9.0 }]),
            Some(7.0)
        );
        assert_eq!(bound(Vec::new()), None);
    }
}
