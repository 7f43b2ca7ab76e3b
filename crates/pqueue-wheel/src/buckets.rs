//! The ends of each bucket's list. Only the octaves that are in use take memory.

use alloc::vec::Vec;

use pqueue_core::{Slot, allocated};

/// Marks an octave without a page, and the end of the list of free pages.
const NO_PAGE: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ends {
    pub(crate) head: Slot,
    pub(crate) tail: Slot,
}

/// The buckets of one octave.
#[derive(Clone, Debug)]
pub(crate) struct Page {
    /// A bit for each bucket that has entries. The ends of the others mean nothing.
    pub(crate) used: u32,
    pub(crate) ends: [Ends; 32],
}

/// Invariant, between calls of the wheel: an octave has a page exactly if it has entries.
#[derive(Clone, Debug)]
pub(crate) struct Buckets {
    pages: Vec<Page>,
    /// For each octave from `first_octave` on, its page. Grows by 64 octaves at a time.
    directory: Vec<u16>,
    /// A bit for each element of `directory` that names a page.
    paged: Vec<u64>,
    first_octave: u32,
    /// The lowest octave that has a page, and that page.
    lowest_octave: u32,
    lowest_page: u16,
    /// Free pages are chained through the head of their first bucket.
    free: u16,
}

impl Buckets {
    pub(crate) const fn new() -> Self {
        Self {
            pages: Vec::new(),
            directory: Vec::new(),
            paged: Vec::new(),
            first_octave: 0,
            lowest_octave: u32::MAX,
            lowest_page: NO_PAGE,
            free: NO_PAGE,
        }
    }

    #[inline]
    pub(crate) fn lowest(&self) -> Option<&Page> {
        self.pages.get(usize::from(self.lowest_page))
    }

    #[inline]
    pub(crate) fn lowest_mut(&mut self) -> Option<(u32, &mut Page)> {
        Some((self.lowest_octave, self.pages.get_mut(usize::from(self.lowest_page))?))
    }

    #[inline]
    fn page_number(&self, octave: u32) -> usize {
        let listed = self.directory.get(octave.wrapping_sub(self.first_octave) as usize);
        usize::from(listed.copied().unwrap_or(NO_PAGE))
    }

    /// The page of `octave`, which gets one if it has none.
    #[inline]
    pub(crate) fn page_mut(&mut self, octave: u32) -> &mut Page {
        match self.page_number(octave) {
            number if number < self.pages.len() => &mut self.pages[number],
            _ => self.open(octave),
        }
    }

    #[cold]
    #[inline(never)]
    fn open(&mut self, octave: u32) -> &mut Page {
        if self.directory.is_empty() {
            self.first_octave = octave & !63;
        }
        while octave < self.first_octave {
            self.first_octave -= 64;
            self.directory.splice(..0, [NO_PAGE; 64]);
            self.paged.insert(0, 0);
        }
        let index = (octave - self.first_octave) as usize;
        while index >= self.directory.len() {
            self.directory.extend([NO_PAGE; 64]);
            self.paged.push(0);
        }
        let number = match self.pages.get(usize::from(self.free)) {
            Some(page) => core::mem::replace(&mut self.free, page.ends[0].head as u16),
            None => {
                if self.pages.capacity() == 0 {
                    // A small queue may never need a second.
                    self.pages.reserve_exact(1);
                }
                self.pages.push(Page { used: 0, ends: [Ends::default(); 32] });
                self.pages.len() as u16 - 1
            }
        };
        self.directory[index] = number;
        self.paged[index / 64] |= 1 << (index % 64);
        if octave < self.lowest_octave {
            (self.lowest_octave, self.lowest_page) = (octave, number);
        }
        &mut self.pages[usize::from(number)]
    }

    /// Frees the page of `octave`, which has no entries left.
    #[cold]
    #[inline(never)]
    pub(crate) fn close(&mut self, octave: u32) {
        let index = (octave - self.first_octave) as usize;
        let number = core::mem::replace(&mut self.directory[index], NO_PAGE);
        self.paged[index / 64] &= !(1 << (index % 64));
        self.pages[usize::from(number)].ends[0].head =
            core::mem::replace(&mut self.free, number).into();
        if octave == self.lowest_octave {
            // At most 64 words, even for f64.
            let word = (index / 64..self.paged.len()).find(|&word| self.paged[word] != 0);
            (self.lowest_octave, self.lowest_page) = word.map_or((u32::MAX, NO_PAGE), |word| {
                let index = word * 64 + self.paged[word].trailing_zeros() as usize;
                (self.first_octave + index as u32, self.directory[index])
            });
        }
    }

    /// Every bucket that has entries, in ascending order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, Ends)> {
        let octaves = (self.first_octave..).zip(&self.directory);
        let pages = octaves
            .filter_map(|(octave, &page)| Some((octave, self.pages.get(usize::from(page))?)));
        pages.flat_map(|(octave, page)| {
            assert!(page.used != 0, "an empty octave has a page");
            let used = (0..32).filter(|step| page.used >> step & 1 == 1);
            used.map(move |step| (octave * 32 + step, page.ends[step as usize]))
        })
    }

    /// Gives back the free pages, and the directory beyond the octaves in use.
    pub(crate) fn shrink_to_fit(&mut self) {
        let old = core::mem::replace(self, Self::new());
        for (octave, number) in (old.first_octave..).zip(old.directory) {
            if let Some(page) = old.pages.get(usize::from(number)) {
                self.open(octave).clone_from(page);
            }
        }
        self.pages.shrink_to_fit();
        self.directory.shrink_to_fit();
        self.paged.shrink_to_fit();
    }

    /// Empties all buckets, and keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.pages.clear();
        self.directory.fill(NO_PAGE);
        self.paged.fill(0);
        (self.lowest_octave, self.lowest_page, self.free) = (u32::MAX, NO_PAGE, NO_PAGE);
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.pages) + allocated(&self.directory) + allocated(&self.paged)
    }
}
