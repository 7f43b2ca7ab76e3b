/// Saturating counters, packed into words at the least power-of-two width that holds their cap.
#[derive(Clone, Debug)]
pub(crate) struct Counters {
    words: Vec<u64>,
    len: usize,
    /// In bits.
    width: usize,
    cap: u32,
}

impl Counters {
    pub(crate) fn new(len: usize, cap: u32) -> Self {
        let (len, cap) = (len.max(1), cap.max(1));
        let width = (cap.ilog2() + 1).next_power_of_two() as usize;
        Self { words: vec![0; len.div_ceil(64 / width)], len, width, cap }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn cap(&self) -> u32 {
        self.cap
    }

    fn mask(&self) -> u64 {
        (1 << self.width) - 1
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> u32 {
        let bit = index * self.width;
        (self.words[bit / 64] >> (bit % 64) & self.mask()) as u32
    }

    /// Adds 1 to a counter, unless it is at `ceiling` or at the cap.
    #[inline]
    pub(crate) fn raise(&mut self, index: usize, ceiling: u32) {
        let (bit, has_room) = (index * self.width, self.get(index) < ceiling.min(self.cap));
        self.words[bit / 64] += u64::from(has_room) << (bit % 64);
    }

    pub(crate) fn halve(&mut self) {
        // All but the top bit of each counter, into which its neighbour's lowest would shift.
        let kept = (u64::MAX / self.mask()) * (self.mask() >> 1);
        self.words.iter_mut().for_each(|word| *word = *word >> 1 & kept);
    }
}

/// For each of `count` hash functions, a number below `bound`.
#[inline]
pub(crate) fn places(hash: u64, count: usize, bound: usize) -> impl Iterator<Item = usize> {
    (1..=count as u64).map(move |function| {
        // One step of SplitMix64, so that the functions are as good as independent.
        let mut mixed = hash.wrapping_add(function.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed) * bound as u128) >> 64) as usize
    })
}
