use std::f64::consts::LN_2;
use std::fmt;
use std::str::FromStr;

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal, Zipf};
use rand_pcg::Pcg64Mcg;

use crate::batch::Batch;
use crate::error::{Error, by_name};
use crate::shifting::{Interleaving, Pattern, Shifting};
use crate::source::{BATCH_LEN, Source};

/// A seeded stream of keys, scaled for a cache of N entries.
///
/// The first five are those for which Donovan Baarda published the hit ratios of his decaying LFU
/// (<https://github.com/dbaarda/DLFUCache>). Those from `Twice` on shift, and their sizes, distances
/// and shares vary by seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Workload {
    /// Exponentially distributed, with median N.
    Expo,
    /// `Expo`, shifted up by 4 medians after every 16 medians of requests.
    Jump,
    /// A position that advances by 1 every 4 requests, minus an `Expo` of median N/2.
    Wave,
    /// A random walk with Gaussian steps of variance 2N.
    Walk,
    /// `Expo`, `Jump`, `Wave` and `Scan` in turn, each scaled for N/4.
    Mixed,
    /// 0, 1, 2 and so on: no key twice.
    Scan,
    /// 2N keys, in the same order again and again.
    Loop,
    /// 10N keys, with the frequency of the i-th proportional to 1 / i^0.99.
    Zipf,
    /// `Zipf`, where each key has a cost: log-normal with median 1 and σ = 2, so that a tenth of
    /// the keys have three quarters of the cost.
    Costs,
    /// `Zipf`, where each key has a size: log-normal with median 1,000 and σ = 1.5.
    Sizes,
    /// Popular keys, mixed with keys that come exactly twice at a fixed distance.
    Twice,
    /// Keys that come exactly twice, at a distance that grows from a fraction of N to 2N.
    Spreading,
    /// Loops that fit and loops that do not, on new keys every few passes.
    NewLoops,
    /// Popular keys, with scans of up to 4N keys in between.
    Scans,
    /// A hot set that slides on, mixed with a scan.
    Moving,
    /// Popular keys, keys that come twice, loops and a moving hot set, each for 15 to 40 N requests.
    Phases,
    /// Popular keys, loops and a moving hot set, mixed.
    Blend,
}

impl Workload {
    /// Every workload.
    pub const ALL: &[Self] = &[
        Self::Expo,
        Self::Jump,
        Self::Wave,
        Self::Walk,
        Self::Mixed,
        Self::Scan,
        Self::Loop,
        Self::Zipf,
        Self::Costs,
        Self::Sizes,
        Self::Twice,
        Self::Spreading,
        Self::NewLoops,
        Self::Scans,
        Self::Moving,
        Self::Phases,
        Self::Blend,
    ];

    /// The name that [`FromStr`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Expo => "expo",
            Self::Jump => "jump",
            Self::Wave => "wave",
            Self::Walk => "walk",
            Self::Mixed => "mixed",
            Self::Scan => "scan",
            Self::Loop => "loop",
            Self::Zipf => "zipf",
            Self::Costs => "costs",
            Self::Sizes => "sizes",
            Self::Twice => "twice",
            Self::Spreading => "spreading",
            Self::NewLoops => "new-loops",
            Self::Scans => "scans",
            Self::Moving => "moving",
            Self::Phases => "phases",
            Self::Blend => "blend",
        }
    }

    pub(crate) fn source(self, size: u64, requests: u64, seed: u64) -> Box<dyn Source> {
        let size = size.max(1) as f64;
        let zipf = Zipf::new(10.0 * size, 0.99).expect("both parameters are positive");
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let shifting = self
            .recipe()
            .map(|(parts, interleaving)| Shifting::new(parts, interleaving, size, &mut rng));
        Box::new(Generator {
            workload: self,
            size,
            requests,
            done: 0,
            position: 0.0,
            zipf,
            shifting,
            rng,
        })
    }

    /// What a workload that shifts is made of.
    fn recipe(self) -> Option<(&'static [Pattern], Interleaving)> {
        use Pattern::{Loops, Moving, Popular, Scan, Spreading, Twice};
        Some(match self {
            Self::Twice => (&[Popular, Twice], Interleaving::Mixed),
            Self::Spreading => (&[Spreading], Interleaving::Mixed),
            Self::NewLoops => (&[Loops], Interleaving::Mixed),
            Self::Scans => {
                (&[Popular, Scan], Interleaving::Alternating(&[[4.0, 12.0], [0.5, 4.0]]))
            }
            Self::Moving => (&[Moving, Scan], Interleaving::Mixed),
            Self::Phases => {
                (&[Popular, Twice, Loops, Moving], Interleaving::Alternating(&[[15.0, 40.0]; 4]))
            }
            Self::Blend => (&[Popular, Loops, Moving], Interleaving::Mixed),
            _ => return None,
        })
    }
}

struct Generator {
    workload: Workload,
    size: f64,
    requests: u64,
    done: u64,
    /// The current position of the random walk.
    position: f64,
    zipf: Zipf<f64>,
    shifting: Option<Shifting>,
    rng: Pcg64Mcg,
}

impl Generator {
    fn expo(&mut self, median: f64) -> f64 {
        (self.rng.sample::<f64, _>(Exp1) * median / LN_2).floor()
    }

    /// The key of request number `time`, for a cache of `n` entries. It may be negative.
    fn key(&mut self, workload: Workload, time: f64, n: f64) -> f64 {
        match workload {
            Workload::Expo => self.expo(n),
            Workload::Jump => self.expo(n) + 4.0 * n * (time / (16.0 * n)).floor(),
            Workload::Wave => time / 4.0 - self.expo(n / 2.0),
            Workload::Walk => {
                self.position += self.rng.sample::<f64, _>(StandardNormal) * (2.0 * n).sqrt();
                self.position
            }
            Workload::Mixed => {
                let parts = [
                    (Workload::Expo, 0.0),
                    (Workload::Jump, 4.0),
                    (Workload::Wave, 8.0),
                    (Workload::Scan, 0.0),
                ];
                let (part, offset) = parts[time as usize % 4];
                offset * n / 4.0 + self.key(part, (time / 4.0).floor(), n / 4.0)
            }
            Workload::Scan => time,
            Workload::Loop => time % (2.0 * n),
            _ => match &mut self.shifting {
                Some(shifting) => shifting.next(&mut self.rng) as f64,
                None => self.rng.sample(self.zipf),
            },
        }
    }
}

impl Source for Generator {
    fn first_keys(&self) -> Option<Vec<String>> {
        Some(Vec::new())
    }

    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error> {
        while self.done < self.requests && batch.keys.len() < BATCH_LEN {
            let key = self.key(self.workload, self.done as f64, self.size);
            batch.keys.push((key.floor() as i64).cast_unsigned());
            // A key always has the same cost or size, whatever its popularity.
            let normal = || Pcg64Mcg::seed_from_u64(key as u64).sample::<f64, _>(StandardNormal);
            match self.workload {
                Workload::Costs => batch.costs.push((2.0 * normal()).exp()),
                Workload::Sizes => {
                    batch.sizes.push((1_000.0 * (1.5 * normal()).exp()).ceil() as u64)
                }
                _ => {}
            }
            self.done += 1;
        }
        Ok(())
    }
}

impl FromStr for Workload {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        by_name("workload", Self::ALL, Self::name, name)
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
