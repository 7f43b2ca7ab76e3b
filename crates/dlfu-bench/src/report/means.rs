//! Means over cases, in which nobody gains by not finishing one.
//!
//! A case that was cut off counts at its lower bound. One without a bound, such as one too large for
//! a backend, counts as the slowest of that case, or as itself at a smaller size if that is slower.
//! Neither counts for less than the mean of the cases that were finished.

use super::figure::{Figure, Kind};
use super::query::{Metric, Rows};
use crate::case::Id;
use crate::results::Row;

pub(super) fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

pub(super) fn geometric_mean(values: &[f64]) -> Option<f64> {
    mean(&values.iter().map(|value| value.ln()).collect::<Vec<_>>()).map(f64::exp)
}

/// The geometric mean, with the mean of the relative spreads.
pub(super) fn combined(figures: &[Figure]) -> Option<Figure> {
    let each = |of: fn(&Figure) -> f64| figures.iter().map(of).collect::<Vec<_>>();
    let value = geometric_mean(&each(|figure| figure.value))?;
    Some(Figure {
        value,
        spread: value * mean(&each(|figure| figure.spread / figure.value))?,
        kind: figures.iter().fold(Kind::Measured, |kind, figure| kind.and(figure.kind)),
        is_ratio: figures.iter().any(|figure| figure.is_ratio),
    })
}

/// The time at which `row` counts.
fn counted(row: &Row, compared: &Rows<'_>) -> Option<Figure> {
    Figure::time(row).or_else(|| {
        let smaller = compared
            .with(|id| id.size < row.id.size && Id { size: row.id.size, ..id.clone() } == row.id);
        let times =
            compared.in_case(&row.id).0.into_iter().chain(smaller.0).filter_map(Figure::time);
        Some(Figure::new(times.max_by(Figure::order)?.value, Kind::AtLeast))
    })
}

fn fair_mean(mut figures: Vec<Figure>) -> Option<Figure> {
    let finished: Vec<Figure> =
        figures.iter().copied().filter(|figure| figure.kind == Kind::Measured).collect();
    if let Some(finished) = combined(&finished) {
        for figure in &mut figures {
            figure.value = match figure.kind {
                Kind::Measured => figure.value,
                Kind::AtLeast | Kind::Estimate => figure.value.max(finished.value),
                Kind::AtMost => figure.value.min(finished.value),
            };
        }
    }
    combined(&figures)
}

/// One that ran no case at any size has no mean: it would be made of the others' times alone.
fn has_a_time(own: &Rows<'_>, compared: &Rows<'_>) -> bool {
    let Some(first) = own.0.first() else { return false };
    let elsewhere = compared.subject(&first.id.subject);
    own.0.iter().chain(&elsewhere.0).any(|row| Figure::time(row).is_some())
}

/// The mean time of `own`. `compared` has the rows of all who are compared.
pub(super) fn mean_time(own: &Rows<'_>, compared: &Rows<'_>) -> Option<Figure> {
    fair_mean(own.0.iter().filter_map(|row| counted(row, compared)).collect())
}

/// The mean time of `own` as a multiple of that of `others`, on the cases that both were given.
pub(super) fn mean_ratio(own: &Rows<'_>, others: &Rows<'_>, compared: &Rows<'_>) -> Option<Figure> {
    if !has_a_time(own, compared) {
        return None;
    }
    let ratio = |(ours, theirs): (&Row, &Row)| {
        Figure::ratio(ours, theirs)
            .or_else(|| Some(counted(ours, compared)?.over(counted(theirs, compared)?)))
    };
    fair_mean(own.beside(others).into_iter().filter_map(ratio).collect())
}

/// The mean of `metric` over the cases of `baseline`. If `own` lacks some, it is an estimate: that
/// on those it stands to the baseline as it does on the others.
pub(super) fn imputed_mean(
    own: &Rows<'_>,
    baseline: &Rows<'_>,
    metric: Metric,
    average: fn(&[f64]) -> Option<f64>,
) -> Option<Figure> {
    let both = |(ours, theirs)| (metric.of)(ours).zip((metric.of)(theirs));
    let (ours, theirs): (Vec<f64>, Vec<f64>) =
        own.beside(baseline).into_iter().filter_map(both).unzip();
    let all = baseline.values(metric);
    if ours.len() == all.len() {
        return Some(Figure::new(average(&ours)?, Kind::Measured));
    }
    let estimate = average(&ours)? * average(&all)? / average(&theirs)?;
    estimate.is_finite().then(|| Figure::new(estimate, Kind::Estimate))
}

/// The rows of the cases that every subject was given, whether it finished them or not.
pub(super) fn given_to_all<'a>(rows: &Rows<'a>) -> Rows<'a> {
    let subjects = rows.by(|id| &id.subject).len();
    let complete = rows.cases().into_iter().filter(|case| case.0.len() == subjects);
    Rows(complete.flat_map(|case| case.0).collect())
}

/// The subject with the least mean time, and then those that tie with it. Only those that were
/// given the most cases compete.
pub(super) fn leaders<'a>(compared: &Rows<'a>) -> Vec<&'a str> {
    let mut subjects = compared.by(|id| id.subject.as_str());
    let most = subjects.iter().map(|(_, own)| own.0.len()).max();
    subjects.retain(|(_, own)| Some(own.0.len()) == most);
    let mut times: Vec<(&str, Figure)> = subjects
        .iter()
        .filter_map(|(name, own)| Some((*name, mean_time(own, compared)?)))
        .collect();
    // One that finished every case goes before one that did not.
    times.sort_by(|(_, a), (_, b)| {
        (a.kind != Kind::Measured).cmp(&(b.kind != Kind::Measured)).then(a.order(b))
    });
    let leads =
        |(name, time): &&(&str, Figure)| *name == times[0].0 || time.over(times[0].1).is_tie();
    times.iter().filter(leads).map(|(name, _)| *name).collect()
}
