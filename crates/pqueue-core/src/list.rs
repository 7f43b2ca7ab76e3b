//! What sorted, doubly linked lists share, however they store their links.

/// Read access to a doubly linked list in ascending order of priority.
pub trait SortedList {
    /// Names a node.
    type Node: Copy + PartialEq;
    /// What the nodes are ordered by.
    type Priority: PartialOrd;

    /// The first and the last node.
    fn ends(&self) -> Option<(Self::Node, Self::Node)>;
    /// The node before `node`.
    fn prev(&self, node: Self::Node) -> Option<Self::Node>;
    /// The node after `node`.
    fn next(&self, node: Self::Node) -> Option<Self::Node>;
    /// The priority of `node`.
    fn value(&self, node: Self::Node) -> &Self::Priority;

    /// The last node whose priority is at most `priority`: the one behind which that priority
    /// belongs. `None` stands for the front.
    ///
    /// Tries both ends, then walks from `start` (by default the front). Takes O(d) time, where d
    /// is the number of nodes passed.
    #[inline]
    fn locate(&self, start: Option<Self::Node>, priority: &Self::Priority) -> Option<Self::Node> {
        let (first, last) = self.ends()?;
        if priority >= self.value(last) {
            return Some(last);
        }
        if priority < self.value(first) {
            return None;
        }
        let mut node = start.unwrap_or(first);
        if priority < self.value(node) {
            loop {
                node = self.prev(node)?;
                if priority >= self.value(node) {
                    return Some(node);
                }
            }
        }
        while let Some(next) = self.next(node).filter(|&next| priority >= self.value(next)) {
            node = next;
        }
        Some(node)
    }

    /// Panics unless the list is sorted, has `len` nodes, and reads the same in both directions.
    fn validate_links(&self, len: usize) {
        let (mut behind, mut ahead) = (None, self.ends().map(|(first, _)| first));
        for _ in 0..len {
            let node = ahead.expect("the list is shorter than its length");
            assert!(self.prev(node) == behind, "a backward link is wrong");
            assert!(behind.is_none_or(|b| self.value(b) <= self.value(node)), "out of order");
            (behind, ahead) = (ahead, self.next(node));
        }
        assert!(ahead.is_none(), "the list is longer than its length");
        assert!(behind == self.ends().map(|(_, last)| last), "the last node is wrong");
    }
}
