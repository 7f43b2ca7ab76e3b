//! One stream of keys in a service's traffic, with their weights and costs.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;
use rand_pcg::Pcg64Mcg;

use crate::workload::Style;

/// A number from `least` to `most` whose logarithm is uniform.
pub fn log_uniform(rng: &mut Pcg64Mcg, least: f64, most: f64) -> f64 {
    least * (most / least).powf(rng.random())
}

/// A number from 0 to 1 that is always the same for a key and a `purpose`.
pub fn chance(key: u64, purpose: u64) -> f64 {
    Pcg64Mcg::seed_from_u64(key ^ purpose << 60).random()
}

/// Gives each key a weight or a cost. Their logarithms are uniform.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub mean: f64,
    /// The ratio of the greatest to the least.
    ratio: f64,
}

impl Spread {
    fn draw(rng: &mut Pcg64Mcg) -> Self {
        Self { mean: log_uniform(rng, 1.0, 100.0), ratio: log_uniform(rng, 1.01, 1_000.0) }
    }

    pub fn of(self, key: u64, purpose: u64) -> f64 {
        self.mean * self.ratio.ln() / (self.ratio - 1.0) * self.ratio.powf(chance(key, purpose))
    }
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Zipf {
        keys: u64,
        exponent: f64,
        distribution: Zipf<f64>,
    },
    Uniform {
        keys: u64,
    },
    /// The keys are drawn from a window, which moves on by one key after `uses` requests.
    Window {
        keys: u64,
        uses: u64,
    },
    /// Each key comes twice, with `distance` new keys in between.
    Pairs {
        distance: u64,
    },
    Loop {
        keys: u64,
    },
    Scan,
    /// Each request is of a random open session, which ends with a chance of 1 in `uses`.
    Sessions {
        open: Vec<u64>,
        uses: u64,
    },
    /// A health check asks for one key. After so many `calls`, the service is idle for a long time.
    Idleness {
        calls: u64,
    },
}

#[derive(Clone, Debug)]
pub struct Source {
    /// No two sources have a key in common.
    first_key: u64,
    /// Its part of the requests is this over the sum for all sources of the phase.
    pub share: f64,
    pub style: Style,
    pub pattern: Pattern,
    pub weights: Spread,
    pub costs: Option<Spread>,
    /// The number of keys that it has given.
    pub drawn: u64,
}

impl Source {
    /// Draws a source for a cache that holds about `entries`.
    pub fn draw(rng: &mut Pcg64Mcg, id: u64, entries: f64, style: Style, has_costs: bool) -> Self {
        let (kind, exponent) = (rng.random_range(0..15), rng.random_range(0.6..1.2));
        let uses = log_uniform(rng, 2.0, 50.0) as u64;
        let mut keys = |least: f64, most: f64| (entries * log_uniform(rng, least, most)) as u64 + 1;
        let pattern = match kind {
            0..2 => Pattern::Uniform { keys: keys(0.2, 4.0) },
            2..4 => Pattern::Window { keys: keys(0.1, 3.0), uses },
            4..6 => Pattern::Pairs { distance: keys(0.05, 2.0) },
            6..8 => Pattern::Loop { keys: keys(0.2, 3.0) },
            8..10 => Pattern::Sessions { open: (0..keys(0.1, 3.0)).collect(), uses },
            10 => Pattern::Scan,
            11 => Pattern::Idleness { calls: keys(1.0, 10.0) },
            _ => {
                let keys = keys(1.0, 100.0);
                let distribution = Zipf::new(keys as f64, exponent).expect("both are positive");
                Pattern::Zipf { keys, exponent, distribution }
            }
        };
        Self {
            first_key: id << 40,
            share: log_uniform(rng, 1.0, 10.0),
            style,
            pattern,
            weights: Spread::draw(rng),
            costs: has_costs.then(|| Spread::draw(rng)),
            drawn: 0,
        }
    }

    pub fn next_key(&mut self, rng: &mut Pcg64Mcg) -> u64 {
        self.drawn += 1;
        let drawn = self.drawn;
        let key = match &mut self.pattern {
            Pattern::Zipf { distribution, .. } => rng.sample(*distribution) as u64,
            Pattern::Uniform { keys } => rng.random_range(0..*keys),
            Pattern::Window { keys, uses } => drawn / *uses + rng.random_range(0..*keys),
            Pattern::Pairs { distance } => drawn / 2 + drawn % 2 * *distance,
            Pattern::Loop { keys } => drawn % *keys,
            Pattern::Scan => drawn,
            Pattern::Sessions { open, uses } => {
                let (sessions, index) = (open.len() as u64, rng.random_range(0..open.len()));
                if rng.random_range(0..*uses) == 0 {
                    open[index] = sessions + drawn;
                }
                open[index]
            }
            Pattern::Idleness { .. } => 0,
        };
        self.first_key + key
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.pattern {
            Pattern::Zipf { keys, exponent, .. } => {
                write!(f, "Zipf {exponent:.1} over {keys} keys")
            }
            Pattern::Uniform { keys } => write!(f, "uniform over {keys} keys"),
            Pattern::Window { keys, uses } => {
                write!(f, "a moving window of {keys} keys, each used {uses} times")
            }
            Pattern::Pairs { distance } => write!(f, "pairs at a distance of {distance}"),
            Pattern::Loop { keys } => write!(f, "a loop of {keys} keys"),
            Pattern::Scan => write!(f, "a scan"),
            Pattern::Sessions { open, uses } => {
                write!(f, "{} open sessions of {uses} requests", open.len())
            }
            Pattern::Idleness { calls } => write!(f, "a health check, idle after each {calls}"),
        }?;
        write!(f, ", by {}", self.style)
    }
}
