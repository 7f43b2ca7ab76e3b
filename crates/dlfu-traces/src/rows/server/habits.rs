//! Judges from a key-value log how its application uses the server.
//!
//! Distances are in rows. The *age* of a read is its distance from the key's previous row. The *gap*
//! of a write is its distance from the key's previous read.

/// How often a key was read, in all and in the second half of the rows.
#[derive(Default)]
pub(super) struct Popularity {
    pub(super) is_written: bool,
    pub(super) first_read: u64,
    pub(super) reads: u64,
    pub(super) late_reads: u64,
}

/// The mean and the greatest of `counts`.
fn mean_and_top(counts: impl Iterator<Item = u64> + Clone) -> (f64, u64) {
    let mean = counts.clone().sum::<u64>() as f64 / counts.clone().count().max(1) as f64;
    (mean, counts.max().unwrap_or(0))
}

/// What the rows so far have shown.
#[derive(Default)]
pub(super) struct Evidence {
    /// The writes that came next after a read, and those of them that were nearer to the read than
    /// its age. That is half of them if reads and writes are independent, and all if writes fill.
    writes: u64,
    prompt_writes: u64,
    /// The writes after a read of a key that was new or absent, by the power of 2 above their gap.
    gaps: [u64; 32],
    /// The reads that no write answered, and the sum of their ages.
    hits: u64,
    hit_ages: u64,
    /// The rows of the reads that were the first of their keys, and were filled.
    new_keys: Vec<u64>,
    /// How many of those keys were read twice before the fill.
    read_twice: usize,
    /// The keys that were read without a fill, and were filled after a later read.
    pub(super) held_before: u64,
}

impl Evidence {
    pub(super) fn note_read(&mut self, age: u64) {
        (self.hits, self.hit_ages) = (self.hits + 1, self.hit_ages + age);
    }

    /// Takes back a `note_read`.
    pub(super) fn note_miss(&mut self, age: u64) {
        self.hits = self.hits.saturating_sub(1);
        self.hit_ages = self.hit_ages.saturating_sub(age);
    }

    pub(super) fn note_write(&mut self, gap: u64, is_prompt: bool, is_new_or_absent: bool) {
        self.writes += 1;
        self.prompt_writes += u64::from(is_prompt);
        if is_new_or_absent {
            self.gaps[gap.next_power_of_two().ilog2().min(31) as usize] += 1;
        }
    }

    pub(super) fn note_new_key(&mut self, row: u64, is_read_twice: bool) {
        self.new_keys.push(row);
        self.read_twice += usize::from(is_read_twice);
    }

    /// Whether the application reads a key again after a miss, as in double-checked locking.
    pub(super) fn reads_twice(&self) -> bool {
        self.read_twice >= 8 && self.read_twice * 4 >= self.new_keys.len() * 3
    }

    /// Whether `age` is at most the mean of the hits, so that the server will not have evicted a key.
    pub(super) fn is_recent(&self, age: u64) -> bool {
        age.saturating_mul(self.hits) <= self.hit_ages
    }

    /// The greatest gap of a fill, or `None` if the application does not seem to fill its misses.
    pub(super) fn reach(&self) -> Option<u64> {
        let fills: u64 = self.gaps.iter().sum();
        let mut seen = 0;
        let usual = self.gaps.iter().position(|count| {
            seen += count;
            seen * 10 >= fills * 9
        });
        let usual = 1 << usual.unwrap_or(0);
        // The second test is for logs in which other writes outnumber the fills.
        let fills_misses = self.writes > 0 && self.prompt_writes * 4 >= self.writes * 3
            || fills >= 64 && self.hits > 0 && self.is_recent(8 * usual);
        fills_misses.then_some(8 * usual - 7)
    }

    /// Whether the server seems to have been empty before the first of so many rows.
    pub(super) fn started_empty(&self, rows: u64, keys: &[Popularity]) -> bool {
        // An empty server is filled far faster at first than later, or with far more popular keys.
        let early = self.new_keys.iter().filter(|&&row| row <= rows / 16).count();
        let late = self.new_keys.iter().filter(|&&row| row > rows / 2).count();
        let [first, later] = [0..rows / 16, rows / 4..rows / 2].map(|rows| {
            let new = keys.iter().filter(|key| key.is_written && rows.contains(&key.first_read));
            mean_and_top(new.map(|key| key.late_reads)).0
        });
        let warms_up = early >= 8 && (early * 4 >= late || first > 2.0 * later.max(0.25));
        // A warm server holds the most popular keys, and hits some before it has to be given them.
        let [written, others] = [true, false].map(|is_written| {
            let kind = keys.iter().filter(|key| key.is_written == is_written);
            mean_and_top(kind.map(|key| key.reads))
        });
        let holds_favourites = others.0 > 2.0 * written.0 && others.1 > 2 * written.1;
        warms_up && !holds_favourites && self.held_before * 50 <= self.new_keys.len() as u64
    }
}
