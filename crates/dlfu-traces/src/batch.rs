use std::ops::Range;

/// What a row of a trace does to a cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// A request: a get, and an insert on a miss. In a key-value log it also stands for the write
    /// that filled the miss, and has the size and the time to live of that write.
    #[default]
    Read,
    /// A request whose miss inserts nothing.
    Probe,
    /// An insert, which may replace a value. No request.
    Write,
    /// A removal. No request.
    Delete,
    /// A request whose answer a cache does not store. It always misses, and changes nothing.
    Uncacheable,
    /// A write that keeps the entry's deadline, as Redis's `INCR` does. No request. A batch without
    /// times has a `Write` for it.
    Update,
    /// A new time to live for the entry, which is no use of it. No request, and only in a batch with times.
    Expire,
}

impl Operation {
    /// Whether it can hit or miss.
    pub fn is_request(self) -> bool {
        matches!(self, Self::Read | Self::Probe | Self::Uncacheable)
    }
}

/// A run of consecutive requests, and of other [operations](crate::ReadOptions::operations) if those
/// were asked for. Each field but `keys` is either empty or as long as that.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The key of each request. Different keys of a trace always have different numbers.
    pub keys: Vec<u64>,
    /// The size of each request's value, if the trace has sizes and they were asked for.
    pub sizes: Vec<u64>,
    /// What each request's value costs to make, if the trace says.
    pub costs: Vec<f64>,
    /// What each does. Empty if all are [`Operation::Read`].
    pub operations: Vec<Operation>,
    /// When each came, in seconds since any fixed moment, if times were asked for.
    pub times: Vec<f64>,
    /// For how many seconds each value may live, if the trace says and times were asked for. 0 says
    /// nothing.
    pub times_to_live: Vec<f64>,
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
        self.times.extend(other.times.get(part.clone()).unwrap_or_default());
        self.times_to_live.extend(other.times_to_live.get(part.clone()).unwrap_or_default());
        if !(self.operations.is_empty() && other.operations.is_empty()) {
            self.operations.resize(self.keys.len(), Operation::Read);
            self.operations.extend(other.operations.get(part.clone()).unwrap_or_default());
            self.operations.resize(self.keys.len() + part.len(), Operation::Read);
        }
        self.keys.extend(&other.keys[part]);
    }

    /// Removes all requests, and keeps the memory.
    pub fn clear(&mut self) {
        self.keys.clear();
        self.sizes.clear();
        self.costs.clear();
        self.operations.clear();
        self.times.clear();
        self.times_to_live.clear();
    }
}

impl From<Vec<u64>> for Batch {
    fn from(keys: Vec<u64>) -> Self {
        Self { keys, ..Self::default() }
    }
}
