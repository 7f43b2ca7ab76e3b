//! Shares, times and counts, as flags take them.

use std::time::Duration;

use crate::capacity::Capacity;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WarmUp {
    Requests(u64),
    Share(f64),
}

/// Above 0, and at most 1.
pub(crate) fn share(text: &str) -> Result<f64, &'static str> {
    let text = text.trim();
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse().map(|number: f64| number / whole).ok();
    share
        .filter(|&share| share > 0.0 && share <= 1.0)
        .ok_or("a share is like 0.9 or 90%: above 0, and at most 1")
}

pub(crate) fn warm_up(text: &str) -> Result<WarmUp, &'static str> {
    match text.parse() {
        _ if matches!(text.trim(), "0" | "0%") => Ok(WarmUp::Requests(0)),
        Ok(Capacity::Plain(requests)) => Ok(WarmUp::Requests(requests as u64)),
        Ok(Capacity::Share(share)) if share < 1.0 => Ok(WarmUp::Share(share)),
        _ => Err("a warm-up is a number of requests like 50k, or a share below 100%"),
    }
}

pub(crate) fn size(text: &str) -> Result<u64, &'static str> {
    match text.parse() {
        Ok(Capacity::Plain(bytes) | Capacity::Bytes(bytes)) => Ok(bytes as u64),
        _ => Err("a size is above 0, and like 500MB or 2TB"),
    }
}

pub(crate) fn time(text: &str) -> Result<Duration, &'static str> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let seconds = match unit {
        "ms" => 1e-3,
        "" | "s" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3_600.0,
        "d" => 86_400.0,
        _ => f64::NAN,
    };
    let time =
        number.trim().parse().ok().and_then(|n: f64| Duration::try_from_secs_f64(n * seconds).ok());
    time.filter(|time| !time.is_zero())
        .ok_or("a time is above 0, and like 90, 500ms, 30s, 5m, 1h or 7d")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forms() {
        assert_eq!(["90%", "0.9", "1"].map(share), [Ok(0.9), Ok(0.9), Ok(1.0)]);
        assert!(["90", "0", "-1%", "nan", "", "%"].into_iter().all(|text| share(text).is_err()));
        assert_eq!(
            ["2k", "10%"].map(warm_up),
            [Ok(WarmUp::Requests(2_000)), Ok(WarmUp::Share(0.1))]
        );
        assert!(["100%", "1kB", "0.5"].into_iter().all(|text| warm_up(text).is_err()));
        assert_eq!(["90", "1.5m", "90000ms"].map(time), [Ok(Duration::from_secs(90)); 3]);
        assert!(["0", "-1", "5w", "inf", "1e99", "m"].into_iter().all(|text| time(text).is_err()));
    }
}
