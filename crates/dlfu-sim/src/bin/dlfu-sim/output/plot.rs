//! Hit ratio against capacity, as SVG.

use std::error::Error;

use dlfu_sim::BackendKind;
use dlfu_sim::chart::{Chart, Look, Series};

use super::records::{all_runs, unit};
use super::units::duration;
use crate::replay::Report;

pub(crate) fn plot(reports: &[Report]) -> Result<String, Box<dyn Error>> {
    let mut named: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
    let mut units: Vec<&str> = all_runs(reports).map(|(.., run)| unit(run)).collect();
    units.sort_unstable();
    units.dedup();
    for (report, case, run) in all_runs(reports) {
        let ttl = case.ttl.filter(|_| report.cases.len() > 1);
        let ttl = ttl.map(|ttl| format!("ttl {}", duration(ttl.as_secs_f64())));
        let policy = run.policy.to_string();
        let parts = [
            (reports.len() > 1).then_some(report.name.as_str()),
            Some(&policy),
            ttl.as_deref(),
            run.setup.backend.map(BackendKind::name).filter(|_| run.timing.is_some()),
            (units.len() > 1).then_some(unit(run)),
        ];
        let name = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let point =
            run.outcome.is_ok().then(|| (run.setup.capacity as f64, 100.0 * run.hit_ratio()));
        match named.iter_mut().find(|series| series.0 == name) {
            Some(series) => series.1.extend(point),
            None => named.extend(point.map(|point| (name, vec![point]))),
        }
    }
    let series = named.into_iter().enumerate().map(|(index, (name, mut points))| {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series { name, look: Look::other(index), points }
    });
    let title = if let [report] = reports {
        report.name.clone()
    } else {
        "Hit ratio against capacity".to_owned()
    };
    let (x_label, y_label) =
        (format!("capacity, {}", units.join(" or ")), "hit ratio, %".to_owned());
    Chart { title, x_label, y_label, log_y: false, series: series.collect() }.to_svg()
}
