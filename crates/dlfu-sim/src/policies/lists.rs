//! Keys in a few lists, all found by one look-up.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use crate::Setup;

/// The index of a node.
pub(super) type Place = usize;

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub(super) key: u64,
    pub(super) size: u64,
    older: u32,
    newer: u32,
    pub(super) list: u8,
    /// The policy's own.
    pub(super) uses: u8,
}

/// Each list is a ring through one of the first `N` nodes, whose size is the sum of the others'.
pub(super) struct Lists<const N: usize> {
    places: HashMap<u64, u32, FixedState>,
    nodes: Vec<Node>,
    vacant: Vec<u32>,
}

impl<const N: usize> Lists<N> {
    pub(super) fn new(setup: &Setup) -> Self {
        let ring = |list: u32| Node { older: list, newer: list, ..Node::default() };
        Self {
            places: HashMap::with_hasher(setup.hasher()),
            nodes: (0..N as u32).map(ring).collect(),
            vacant: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn find(&self, key: u64) -> Option<Place> {
        self.places.get(&key).map(|&place| place as Place)
    }

    #[inline]
    pub(super) fn node(&mut self, place: Place) -> &mut Node {
        &mut self.nodes[place]
    }

    /// The sum of the sizes in a list. The caller keeps it from overflowing.
    #[inline]
    pub(super) fn size(&self, list: u8) -> u64 {
        self.nodes[usize::from(list)].size
    }

    #[inline]
    pub(super) fn oldest(&self, list: u8) -> Option<Place> {
        self.after(list.into())
    }

    /// The next newer node.
    #[inline]
    pub(super) fn after(&self, place: Place) -> Option<Place> {
        Some(self.nodes[place].newer as Place).filter(|&next| next >= N)
    }

    #[inline]
    fn unlink(&mut self, place: Place) {
        let Node { older, newer, list, size, .. } = self.nodes[place];
        self.nodes[older as Place].newer = newer;
        self.nodes[newer as Place].older = older;
        self.nodes[usize::from(list)].size -= size;
    }

    #[inline]
    fn link(&mut self, place: Place, list: u8) {
        let size = self.nodes[place].size;
        let ring = &mut self.nodes[usize::from(list)];
        ring.size += size;
        let older = std::mem::replace(&mut ring.older, place as u32);
        self.nodes[older as Place].newer = place as u32;
        self.nodes[place] = Node { older, newer: list.into(), list, ..self.nodes[place] };
    }

    /// Makes a node the newest of `list`.
    #[inline]
    pub(super) fn move_to(&mut self, place: Place, list: u8) {
        self.unlink(place);
        self.link(place, list);
    }

    /// Adds a key that is in no list, as the newest of one.
    #[inline]
    pub(super) fn push(&mut self, key: u64, size: u64, list: u8) -> Place {
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.nodes.push(Node::default());
            // In a table that is over half full, removals leave tombstones that slow every miss.
            self.places.reserve(self.nodes.len());
            u32::try_from(self.nodes.len() - 1).expect("a simulated cache holds under 2³² keys")
        });
        self.places.insert(key, place);
        self.nodes[place as Place] = Node { key, size, ..Node::default() };
        self.link(place as Place, list);
        place as Place
    }

    #[inline]
    pub(super) fn remove(&mut self, place: Place) {
        self.unlink(place);
        self.places.remove(&self.nodes[place].key);
        self.vacant.push(place as u32);
    }

    #[inline]
    pub(super) fn remove_oldest(&mut self, list: u8) {
        if let Some(place) = self.oldest(list) {
            self.remove(place);
        }
    }
}
