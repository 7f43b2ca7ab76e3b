//! The keys that were in the server when they were forgotten.

const BITS: u32 = 26;

/// A Bloom filter of 8 MiB, with one hash function.
pub(super) struct Forgotten(Vec<u64>);

impl Default for Forgotten {
    fn default() -> Self {
        Self(vec![0; 1 << (BITS - 6)])
    }
}

/// The word and the bit of `key`.
fn place(key: u64) -> (usize, u64) {
    let hash = key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - BITS);
    (hash as usize / 64, 1 << (hash % 64))
}

impl Forgotten {
    pub(super) fn insert(&mut self, key: u64) {
        let (word, bit) = place(key);
        self.0[word] |= bit;
    }

    pub(super) fn may_hold(&self, key: u64) -> bool {
        let (word, bit) = place(key);
        self.0[word] & bit != 0
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Detail, Event, Follower, Server};
    use crate::batch::Operation::{Probe, Read, Write};

    #[test]
    fn a_forgotten_key_is_still_told_from_one_that_never_existed() {
        let mut follower = Follower::new(Server::Redis, true, Some(true));
        follower.max_keys = 100;
        let mut operations = Vec::new();
        for (keys, operation) in [(0..1_000, Write), (0..2_000, Read)] {
            let row = (Event { operation, ..Event::default() }, Detail::default());
            follower.new_rows.extend(keys.clone().map(|_| row));
            follower.new_keys.extend(keys);
            follower.advance(true, |_, event| operations.push(event.operation));
        }
        assert!(follower.keys.len() <= 1_000);
        assert_eq!(operations, [[Write; 1_000], [Read; 1_000], [Probe; 1_000]].concat());
        assert!(follower.remarks(false).concat().contains("followed only the latest"));
    }
}
