use std::cmp::Ordering;

/// A queue that is plainly right: a vector, sorted again with a stable sort after each change.
pub(crate) struct Model {
    /// Numbers of the entries with their priorities, top first.
    pub(crate) entries: Vec<(u32, f64)>,
    rank: fn(&f64, &f64) -> Ordering,
}

impl Model {
    pub(crate) fn new(rank: fn(&f64, &f64) -> Ordering) -> Self {
        Self { entries: Vec::new(), rank }
    }

    pub(crate) fn get(&self, id: u32) -> Option<f64> {
        self.entries.iter().find(|entry| entry.0 == id).map(|entry| entry.1)
    }

    pub(crate) fn push(&mut self, id: u32, priority: f64) {
        self.entries.push((id, priority));
        self.update_all(|_, priority| priority);
    }

    pub(crate) fn pull(&mut self) -> Option<(u32, f64)> {
        self.remove(self.entries.first()?.0)
    }

    pub(crate) fn remove(&mut self, id: u32) -> Option<(u32, f64)> {
        let at = self.entries.iter().position(|entry| entry.0 == id)?;
        Some(self.entries.remove(at))
    }

    pub(crate) fn set(&mut self, id: u32, priority: f64) -> Option<f64> {
        let (_, old) = self.remove(id)?;
        self.push(id, priority);
        Some(old)
    }

    pub(crate) fn update(&mut self, id: u32, new: impl Fn(&f64) -> f64) -> Option<f64> {
        self.set(id, new(&self.get(id)?))
    }

    pub(crate) fn update_all(&mut self, new: impl Fn(u32, f64) -> f64) {
        self.entries.iter_mut().for_each(|(id, priority)| *priority = new(*id, *priority));
        self.entries.sort_by(|a, b| (self.rank)(&a.1, &b.1));
    }

    /// Panics unless `items` are this model's, in any order.
    #[track_caller]
    pub(crate) fn assert_holds(&self, items: impl Iterator<Item = (u32, f64)>) {
        let (mut actual, mut expected) = (items.collect::<Vec<_>>(), self.entries.clone());
        actual.sort_by_key(|item| item.0);
        expected.sort_by_key(|item| item.0);
        assert_eq!(actual, expected, "the contents differ");
    }
}
