use pqueue_core::{DictPQueue, Error, PQueue};

use crate::model::Model;
use crate::ops::{Op, for_sequences, updated};

/// Checks every operation of `D` against a naive model, and panics at the first difference.
pub fn check_dict<D: DictPQueue<Key = String, Priority = f64> + Default>() {
    for_sequences(|ops| {
        let (mut dict, mut model) = (D::default(), Model::new(D::Queue::compare));
        for op in ops {
            apply(&mut dict, &mut model, op);
            dict.validate();
            assert_eq!(dict.len(), model.entries.len());
            let top = dict.peek_item().map(|(key, &priority)| (id(key), priority));
            assert_eq!(top, model.entries.first().copied());
            model.assert_holds(dict.iter().map(|(key, &priority)| (id(key), priority)));
            assert_eq!(dict.keys().count(), dict.len());
        }
        assert!(std::iter::from_fn(|| dict.pop_item()).map(item).eq(model.entries));
    });
}

/// Few enough that keys often repeat.
fn key(choice: usize) -> (u32, String) {
    let id = choice as u32 % 120;
    (id, id.to_string())
}

fn id(key: &str) -> u32 {
    key.parse().expect("keys are numbers")
}

fn item((key, priority): (String, f64)) -> (u32, f64) {
    (id(&key), priority)
}

fn push_item(model: &mut Model, id: u32, priority: f64) -> Option<f64> {
    let old = model.remove(id);
    model.push(id, priority);
    Some(old?.1)
}

fn apply<D: DictPQueue<Key = String, Priority = f64>>(dict: &mut D, model: &mut Model, op: &Op) {
    match *op {
        Op::Push(choice, priority) => {
            let (id, key) = key(choice);
            assert_eq!(dict.get(key.as_str()).copied(), model.get(id));
            assert_eq!(dict.push_item(key, priority), push_item(model, id, priority));
        }
        Op::Extend(ref priorities) => {
            for (choice, &priority) in priorities.iter().enumerate() {
                apply(dict, model, &Op::Push(choice * 7, priority));
            }
        }
        Op::Pull => assert_eq!(dict.pop_item().map(item), model.pull()),
        Op::PullEntry(choice) => {
            let (id, key) = key(choice);
            assert_eq!(dict.remove(key.as_str()), model.remove(id).map(|item| item.1));
            assert!(!dict.contains_key(key.as_str()));
        }
        Op::Swap(choice, priority) => {
            let (id, key) = key(choice);
            assert_eq!(dict.swap_item(key, priority).map(item), model.pull());
            push_item(model, id, priority);
        }
        Op::SwapEntry(old, choice, priority) => {
            let ((old_id, old), (id, key)) = (key(old), key(choice));
            assert_eq!(dict.swap_key(old.as_str(), key, priority).map(item), model.remove(old_id));
            push_item(model, id, priority);
        }
        Op::Set(choice, priority) => {
            let (id, key) = key(choice);
            assert_eq!(dict.set_priority(key.as_str(), priority), model.set(id, priority));
        }
        Op::Update(choice, kind) => {
            let (id, key) = key(choice);
            let refusal = model.get(id).map_or(Ok(None), |_| Err(Error::NanPriority));
            assert_eq!(dict.try_update_priority(key.as_str(), |_| f64::NAN), refusal);
            let new = |&priority: &f64| updated(kind, id, priority);
            assert_eq!(dict.update_priority(key.as_str(), new), model.update(id, new));
        }
        Op::Reserve(additional) => dict.reserve(additional),
        Op::Shrink => dict.shrink_to_fit(),
        Op::Scale(factor) => {
            dict.scale(factor);
            model.update_all(|_, priority| priority * factor);
        }
        Op::UpdateAll(kind) => {
            dict.update_all(|key, &priority| updated(kind, id(key), priority));
            model.update_all(|id, priority| updated(kind, id, priority));
        }
        Op::Retain(rest, keep) => {
            dict.retain(|key, _| (id(key) % 5 == rest) == keep);
            model.entries.retain(|(id, _)| (id % 5 == rest) == keep);
        }
        Op::Drain => {
            model.assert_holds(dict.drain().map(item));
            model.entries.clear();
        }
        Op::DrainSorted(read) => {
            assert!(
                dict.drain_sorted().take(read).map(item).eq(model.entries.drain(..).take(read))
            );
        }
        Op::Clear => {
            dict.clear();
            model.entries.clear();
        }
    }
}
