//! Groups sizes into three bands: small, medium and large.

use dlfu_sim::table::grouped;

use super::query::Rows;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Band {
    Small,
    Medium,
    Large,
}

impl Band {
    pub(super) fn of(size: usize) -> Self {
        match size {
            ..=1_000 => Self::Small,
            100_000.. => Self::Large,
            _ => Self::Medium,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Small => "small",
            Self::Medium => "medium",
            Self::Large => "large",
        }
    }
}

/// Tells the reader of a table what the names of the bands mean.
pub(super) const LEGEND: &str =
    "A small cache holds up to 1,000 entries, and a large one 100,000 or more.";

/// The rows of each band that has any, from small to large.
pub(super) fn split<'a>(rows: &Rows<'a>) -> Vec<(Band, Rows<'a>)> {
    let mut bands = rows.by(|id| Band::of(id.size));
    bands.sort_by_key(|(_, rows)| rows.id().size);
    bands
}

/// The sizes that stand for all of `rows`: the largest of each band.
pub(super) fn typical_sizes(rows: &Rows<'_>) -> Vec<usize> {
    split(rows).iter().filter_map(|(_, rows)| rows.sizes().pop()).collect()
}

/// "at 16 entries" or "from 16 to 1,000 entries".
pub(super) fn range(rows: &Rows<'_>) -> String {
    let sizes: Vec<String> = rows.sizes().into_iter().map(|size| grouped(size as u64)).collect();
    match &sizes[..] {
        [first, .., last] => format!("from {first} to {last} entries"),
        [only] if only == "1" => "at 1 entry".to_owned(),
        _ => format!("at {} entries", sizes.concat()),
    }
}
