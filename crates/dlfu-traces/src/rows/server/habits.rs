//! Judges from a key-value log how its application uses the server.
//!
//! Distances are in rows. The *age* of a read is its distance from the key's previous row. The *gap*
//! of a write is its distance from the key's previous read.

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

    pub(super) fn note_new_key(&mut self, row: u64) {
        self.new_keys.push(row);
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

    /// Whether the server seems to have been empty before the first of so many rows. Then new keys
    /// are filled far more often at first than later, and none hits before it is filled.
    pub(super) fn started_empty(&self, rows: u64) -> bool {
        let early = self.new_keys.iter().filter(|&&row| row <= rows / 16).count();
        let late = self.new_keys.iter().filter(|&&row| row > rows / 2).count();
        early >= 8 && early * 4 >= late && self.held_before * 50 <= self.new_keys.len() as u64
    }
}
