//! The settings among which the tuner chooses. `docs/policy.md` gives the evidence for each.

/// The setting that a self-tuning cache has in force.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// T, as a multiple of the capacity.
    pub time_constant: f64,
    /// The share of the capacity in which new entries wait. It is at least one entry.
    pub window: f64,
    /// Whether an entry that leaves the window competes with only the count that it had in
    /// history. Then a key that is seen for the first time displaces nothing.
    pub guarded: bool,
    /// The most that a stay in the window adds to a count. Accesses that come close together say
    /// little more about the future than one does.
    pub(crate) burst: f32,
}

const fn setting(time_constant: f64, window: f64, guarded: bool, burst: f32) -> Tuning {
    Tuning { time_constant, window, guarded, burst }
}

/// A cache starts with the first, which keeps what it has until it has reason not to.
pub(crate) const SETTINGS: [Tuning; 5] = [
    // Loops, scans and steady popularity.
    setting(16.0, 0.005, true, 1.0),
    // Recency alone.
    setting(1.0, 0.005, false, 1.0),
    // Popularity that moves.
    setting(4.0, 0.015, false, 1.0),
    // Bursts on top of lasting popularity, as in web and database requests.
    setting(16.0, 0.22, false, 1.0),
    // Bursts among scans.
    setting(6.0, 0.06, true, 2.0),
];
