//! Worker threads, each of which replays its own stretch of one circular list of requests.

use std::{panic, thread};

pub(super) struct Workers {
    pub(super) threads: usize,
    /// Where the first thread starts.
    offset: usize,
    /// The requests of each thread in this batch.
    share: usize,
}

impl Workers {
    /// The first batch starts at request `offset`.
    pub(super) fn new(threads: usize, offset: usize) -> Self {
        Self { threads, offset, share: 0 }
    }

    /// Moves each thread on to its share of about `requests`, and returns their exact number.
    pub(super) fn advance(&mut self, requests: usize) -> usize {
        self.offset += self.share;
        self.share = requests / self.threads;
        self.share * self.threads
    }

    /// Runs the batch, and returns what `work` made of each slice. The caller is the first thread.
    pub(super) fn run<T: Sync, R: Send>(
        &self,
        ring: &[T],
        work: impl Fn(&[T]) -> R + Sync,
    ) -> Vec<R> {
        let stretch = &|thread: usize| {
            let mut start = (self.offset + thread * ring.len() / self.threads) % ring.len();
            let mut left = self.share;
            let mut results = Vec::new();
            while left > 0 {
                let slice = &ring[start..ring.len().min(start + left)];
                results.push(work(slice));
                start = 0;
                left -= slice.len();
            }
            results
        };
        thread::scope(|scope| {
            let others: Vec<_> =
                (1..self.threads).map(|thread| scope.spawn(move || stretch(thread))).collect();
            let mut results = stretch(0);
            for other in others {
                results.extend(other.join().unwrap_or_else(|cause| panic::resume_unwind(cause)));
            }
            results
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_thread_goes_on_where_it_stopped_and_wraps_around() {
        let ring: Vec<u8> = (0..10).collect();
        let mut workers = Workers::new(2, 0);
        assert_eq!(workers.advance(7), 6);
        assert_eq!(workers.run(&ring, <[u8]>::to_vec).concat(), [0, 1, 2, 5, 6, 7]);
        workers.advance(6);
        assert_eq!(workers.run(&ring, <[u8]>::to_vec).concat(), [3, 4, 5, 8, 9, 0]);
    }
}
