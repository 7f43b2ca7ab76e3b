//! Workloads that shift. Their parameters vary by seed, so that no policy can be fitted to one.

use rand::RngExt;
use rand_distr::Zipf;
use rand_pcg::Pcg64Mcg;

/// A way in which keys come, for a cache of N entries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pattern {
    /// Zipf over 4 to 16 N keys.
    Popular,
    /// Each key twice, with 0.2 to 0.8 N others in between.
    Twice,
    /// The same, at a distance that grows to twice the cache's size and starts again.
    Spreading,
    /// Loops of 0.4 to 2.2 N keys, on new keys every 4 to 12 passes.
    Loops,
    /// No key twice.
    Scan,
    /// A hot set of 0.4 to 0.9 N keys, which slides on by its width in 4 to 16 N requests.
    Moving,
}

/// The keys of one pattern, from 0 up.
struct Stream {
    pattern: Pattern,
    n: f64,
    /// The pattern's two parameters, from 0 to 1.
    dials: [f64; 2],
    time: u64,
    /// The first key that is not used up.
    base: u64,
    /// How many keys have come a second time.
    repeated: u64,
}

fn between(low: f64, high: f64, dial: f64) -> f64 {
    low + (high - low) * dial
}

impl Stream {
    fn next(&mut self, rng: &mut Pcg64Mcg) -> u64 {
        let [first, second] = self.dials;
        let time = self.time;
        self.time += 1;
        match self.pattern {
            Pattern::Popular => {
                let zipf = Zipf::new(self.n * between(4.0, 16.0, first), between(0.8, 1.1, second));
                rng.sample(zipf.expect("both parameters are positive")) as u64
            }
            Pattern::Twice => self.twice(self.n * between(0.2, 0.8, first)),
            Pattern::Spreading => {
                let progress = (time as f64 / (self.n * between(100.0, 300.0, second))).fract();
                self.twice(self.n * between(between(0.05, 0.3, first), 2.0, progress * progress))
            }
            Pattern::Loops => {
                let len = (self.n * between(0.4, 2.2, first)).ceil() as u64;
                let key = self.base + time % len;
                if self.time == len * between(4.0, 13.0, second) as u64 {
                    self.base += len;
                    self.time = 0;
                    self.dials = rng.random();
                }
                key
            }
            Pattern::Scan => time,
            Pattern::Moving => {
                let slid = time as f64 / (self.n * between(4.0, 16.0, second));
                (self.n * between(0.4, 0.9, first) * (slid + rng.random::<f64>())) as u64
            }
        }
    }

    /// A new key or a second coming, so that about `others` keys lie between the two of a key.
    fn twice(&mut self, others: f64) -> u64 {
        let is_new = (self.base - self.repeated) as f64 <= others / 2.0;
        let count = if is_new { &mut self.base } else { &mut self.repeated };
        *count += 1;
        *count - 1
    }
}

/// How the patterns of a workload take turns.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Interleaving {
    /// Request by request, by chance, in shares that vary by seed.
    Mixed,
    /// Each in turn, for a number of N requests in its range.
    Alternating(&'static [[f64; 2]]),
}

pub(crate) struct Shifting {
    streams: Vec<Stream>,
    interleaving: Interleaving,
    /// Each stream's share of the requests, if they are mixed.
    shares: Vec<f64>,
    current: usize,
    /// The requests that are left of its turn.
    left: u64,
}

impl Shifting {
    pub(crate) fn new(
        patterns: &[Pattern],
        interleaving: Interleaving,
        n: f64,
        rng: &mut Pcg64Mcg,
    ) -> Self {
        let stream = |&pattern: &Pattern| Stream {
            pattern,
            n,
            dials: rng.random(),
            time: 0,
            base: 0,
            repeated: 0,
        };
        let streams: Vec<Stream> = patterns.iter().map(stream).collect();
        let shares = patterns.iter().map(|_| rng.random_range(1.0..2.0)).collect();
        Self { current: streams.len() - 1, streams, interleaving, shares, left: 0 }
    }

    pub(crate) fn next(&mut self, rng: &mut Pcg64Mcg) -> u64 {
        match self.interleaving {
            Interleaving::Mixed => {
                let mut lot = rng.random::<f64>() * self.shares.iter().sum::<f64>();
                let is_drawn = |share: &f64| {
                    lot -= share;
                    lot < 0.0
                };
                self.current = self.shares.iter().position(is_drawn).unwrap_or(0);
            }
            Interleaving::Alternating(_) if self.left > 0 => self.left -= 1,
            Interleaving::Alternating(lengths) => {
                self.current = (self.current + 1) % self.streams.len();
                let [low, high] = lengths[self.current];
                self.left = (self.streams[0].n * rng.random_range(low..high)) as u64;
            }
        }
        (self.current as u64) << 48 | self.streams[self.current].next(rng)
    }
}
