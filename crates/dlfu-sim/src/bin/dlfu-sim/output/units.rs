//! Amounts in the units that people read.

use dlfu_sim::Setup;
use dlfu_sim::table::grouped;

/// A capacity, in the unit of `setup`.
pub(super) fn amount(capacity: u64, setup: &Setup) -> String {
    let unit = match (setup.by_size, capacity) {
        (true, _) => "bytes",
        (false, 1) => "entry",
        (false, _) => "entries",
    };
    format!("{} {unit}", grouped(capacity))
}

/// Rounded up, to three digits or to a whole megabyte.
pub(super) fn megabytes(bytes: u64) -> String {
    let step = 10_u64.pow(bytes.max(1).ilog10().saturating_sub(2).min(6));
    match bytes.div_ceil(step).saturating_mul(step) {
        rounded @ 100_000_000.. => format!("{} MB", grouped(rounded / 1_000_000)),
        rounded => format!("{} MB", rounded as f64 / 1e6),
    }
}

/// To the millisecond below a minute, and otherwise in its two largest units.
pub(super) fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    let (large, small) = match whole {
        _ if seconds < 60.0 => return format!("{} s", (seconds * 1e3).round() / 1e3),
        ..3_600 => ((whole / 60, "min"), (whole % 60, "s")),
        3_600..86_400 => ((whole / 3_600, "h"), (whole / 60 % 60, "min")),
        _ => ((whole / 86_400, "d"), (whole / 3_600 % 24, "h")),
    };
    let parts = [large, small].into_iter().filter(|part| part.0 > 0);
    parts.map(|(count, unit)| format!("{count} {unit}")).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forms() {
        assert_eq!(
            [1_001, 12_340_000, 1_500_000_001].map(megabytes),
            ["0.00101 MB", "12.4 MB", "1,501 MB"]
        );
        assert_eq!(
            [0.25, 60.7, 3_600.0, 93_700.0].map(duration),
            ["0.25 s", "1 min 1 s", "1 h", "1 d 2 h"]
        );
    }
}
