//! The user's code that a cache calls, always before a change begins or after it is complete.

use crate::InsertOptions;
use crate::engine::Charge;

type Weigher<K, V> = Box<dyn Fn(&K, &V) -> u64 + Send + Sync>;

pub(crate) struct Hooks<K, V> {
    pub(crate) weigher: Option<Weigher<K, V>>,
}

impl<K, V> Hooks<K, V> {
    pub(crate) const fn none() -> Self {
        Self { weigher: None }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.weigher.is_none()
    }

    #[inline]
    pub(crate) fn charge(&self, key: &K, value: &V, options: InsertOptions) -> Charge {
        Charge::new(self.weigher.as_ref().map_or(1, |weigh| weigh(key, value)), options.cost)
    }
}
