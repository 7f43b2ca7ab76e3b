//! Which timing of a case stands, on a machine that has other work.

use anyhow::Result;

use super::timing::{Status, Timing};

/// A spread above this share of the time is taken for a disturbance.
const NOISY: f64 = 0.25;

/// Times a case, and once more if that was disturbed: a wide spread would tie it with anything.
pub(crate) fn steadiest(mut time: impl FnMut() -> Result<Timing>) -> Result<Timing> {
    let spread = |timing: &Timing| Some(timing.row.ns_mad? / timing.row.ns_per_op?);
    let first = time()?;
    let Some(wide) = spread(&first).filter(|&spread| spread > NOISY) else { return Ok(first) };
    let second = time()?;
    let is_better = second.status == Status::Failed || spread(&second).is_some_and(|it| it < wide);
    Ok(if is_better { second } else { first })
}

impl Timing {
    /// Whether it has a time, of samples that were not shortened.
    fn is_whole(&self) -> bool {
        self.status == Status::Measured && self.batch.is_none() && self.row.ns_per_op.is_some()
    }

    /// Whether a disturbance can only have added to it. Threads that lose a core take turns and
    /// stop contending, which can make them faster.
    pub(crate) fn is_worth_repeating(&self) -> bool {
        self.is_whole() && self.row.id.threads <= 1
    }

    /// A disturbance can outlast all the samples of a timing, which is then steady and wrong. So
    /// of two timings far apart the faster stands. A failure is never dropped.
    pub(crate) fn keep_faster(&mut self, later: Self) {
        let is_faster = later.is_whole() && later.row.ns_per_op < self.row.ns_per_op;
        if is_faster || later.status == Status::Failed {
            *self = later;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Row;

    fn timing(ns: f64, mad: f64) -> Timing {
        let row = Row { ns_per_op: Some(ns), ns_mad: Some(mad), ..Row::default() };
        Timing { row, status: Status::Measured, batch: None }
    }

    #[test]
    fn a_disturbed_timing_is_taken_again_and_the_steadier_one_stands() {
        let kept = |timings: &[(f64, f64)]| {
            let mut timings = timings.iter().map(|&(ns, mad)| Ok(timing(ns, mad)));
            steadiest(|| timings.next().unwrap()).unwrap().row.ns_per_op.unwrap()
        };
        assert_eq!(kept(&[(10.0, 1.0)]), 10.0);
        assert_eq!(kept(&[(10.0, 8.0), (12.0, 1.0)]), 12.0);
        assert_eq!(kept(&[(10.0, 3.0), (8.0, 7.0)]), 10.0);
    }

    #[test]
    fn threads_get_no_second_round() {
        let on = |threads| {
            let mut timing = timing(10.0, 1.0);
            timing.row.id.threads = threads;
            timing.is_worth_repeating()
        };
        assert_eq!([on(1), on(2), on(8)], [true, false, false]);
    }

    #[test]
    fn a_later_timing_stands_if_it_is_whole_and_faster_or_failed() {
        let kept = |later| {
            let mut first = timing(10.0, 1.0);
            first.keep_faster(later);
            (first.status, first.row.ns_per_op)
        };
        let without_time = |status| Timing { row: Row::default(), status, batch: None };
        assert_eq!(kept(timing(8.0, 1.0)), (Status::Measured, Some(8.0)));
        assert_eq!(kept(without_time(Status::Failed)), (Status::Failed, None));
        let shortened = Timing { batch: Some(4), ..timing(8.0, 1.0) };
        for later in [timing(12.0, 0.1), shortened, without_time(Status::CutOff)] {
            assert_eq!(kept(later), (Status::Measured, Some(10.0)));
        }
    }
}
