use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Capacity {
    /// Entries, or bytes if a column of sizes is named.
    Plain(usize),
    Bytes(usize),
    /// A share from 0 to 1 of the distinct keys, or of their bytes.
    Share(f64),
}

impl FromStr for Capacity {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORMS: &str = "a capacity is like 5000, 10k, 1.5GB or 1%";
        let text = text.trim().to_ascii_lowercase().replace('_', "");
        let (digits, unit) = text
            .split_at(text.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '%').len());
        let number: f64 =
            digits.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or(FORMS)?;
        if number <= 0.0 {
            return Err("a capacity must be above 0");
        }
        if unit == "%" {
            return if number <= 100.0 {
                Ok(Self::Share(number / 100.0))
            } else {
                Err("a share is at most 100%")
            };
        }
        let (prefix, base) = unit
            .strip_suffix("ib")
            .filter(|prefix| !prefix.is_empty())
            .map_or((unit.strip_suffix('b').unwrap_or(unit), 1_000_f64), |prefix| {
                (prefix, 1_024.0)
            });
        let power =
            ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix).ok_or(FORMS)?;
        let value = number * base.powi(power as i32);
        // Plain digits are taken exactly, also beyond what a float holds.
        let whole = match digits.parse() {
            Ok(exact) if power == 0 => exact,
            _ if value >= usize::MAX as f64 => return Err("this capacity is too large"),
            _ if value < 1.0 || power == 0 && value.fract() > 0.0 => {
                return Err("a capacity must be a whole number");
            }
            _ => value.round() as usize,
        };
        Ok(if unit.ends_with('b') { Self::Bytes(whole) } else { Self::Plain(whole) })
    }
}

/// Round capacities from a thousandth to a half of `footprint`. The least is left out for a long
/// trace, where it would be too small to sample.
pub(crate) fn defaults(footprint: u64, is_long: bool) -> Vec<usize> {
    let round = |value: f64| format!("{:.1e}", value.max(1.0)).parse().unwrap_or(value) as usize;
    let mut capacities = [0.001, 0.01, 0.03, 0.1, 0.25, 0.5]
        .map(|share| round(share * footprint as f64))[is_long.into()..]
        .to_vec();
    capacities.dedup();
    let largest = capacities[capacities.len() - 1];
    capacities.retain(|&capacity| capacity >= 10.min(largest));
    capacities
}

#[cfg(test)]
mod tests {
    use super::Capacity::{self, Bytes, Plain, Share};

    #[test]
    fn forms() {
        let good = [
            ("10k", Plain(10_000)),
            ("1.5GB", Bytes(1_500_000_000)),
            ("2 KiB", Bytes(2_048)),
            ("1%", Share(0.01)),
            ("1e3", Plain(1_000)),
            ("7b", Bytes(7)),
        ];
        for (text, capacity) in good {
            assert_eq!(text.parse(), Ok(capacity));
        }
        for text in ["0", "0%", "-1", "1.5", "", "k", "nan", "inf", "1x", "1ib", "101%", "1e30"] {
            assert!(text.parse::<Capacity>().is_err(), "{text}");
        }
    }
}
