use std::ops::Range;

/// A run of consecutive requests.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The key of each request. Different keys of a trace always have different numbers.
    pub keys: Vec<u64>,
    /// The size of each request's value, if the trace has sizes and they were asked for.
    pub sizes: Vec<u64>,
    /// What each request's value costs to make, if the trace says.
    pub costs: Vec<f64>,
}

impl Batch {
    /// Adds the requests of `other` at the end.
    pub fn append(&mut self, other: &Self) {
        self.append_part(other, 0..other.keys.len());
    }

    /// Adds some requests of `other` at the end. Panics if it has no such requests.
    pub fn append_part(&mut self, other: &Self, part: Range<usize>) {
        self.sizes.extend(other.sizes.get(part.clone()).unwrap_or_default());
        self.costs.extend(other.costs.get(part.clone()).unwrap_or_default());
        self.keys.extend(&other.keys[part]);
    }

    /// Removes all requests, and keeps the memory.
    pub fn clear(&mut self) {
        self.keys.clear();
        self.sizes.clear();
        self.costs.clear();
    }
}

impl From<Vec<u64>> for Batch {
    fn from(keys: Vec<u64>) -> Self {
        Self { keys, ..Self::default() }
    }
}
