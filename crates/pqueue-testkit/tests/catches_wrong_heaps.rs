//! The kit must find the faults of a pairing heap that show only when it is large or has run long.

use pqueue_core::{Order, Queue, Slot, slot_mut};
use pqueue_testkit::{Counted, check_large, check_logarithmic, check_queue};

const RIGHT: u8 = 0;
const TURNS_OF_16_BITS: u8 = 1;
const SLOTS_OF_10_BITS: u8 = 2;
const PAIRS_IN_ONE_PASS: u8 = 3;
const FIRST_OF_16_BITS: u8 = 4;

struct Node<P> {
    priority: P,
    turn: u32,
    parent: Option<Slot>,
    children: Vec<Slot>,
}

struct Pairing<P, const FAULT: u8> {
    nodes: Vec<Option<Node<P>>>,
    root: Option<Slot>,
    len: usize,
    turn: u32,
}

impl<P, const FAULT: u8> Default for Pairing<P, FAULT> {
    fn default() -> Self {
        Self { nodes: Vec::new(), root: None, len: 0, turn: 0 }
    }
}

impl<P: PartialOrd, const FAULT: u8> Pairing<P, FAULT> {
    fn node(&mut self, slot: Slot) -> &mut Node<P> {
        self.nodes[slot as usize].as_mut().unwrap()
    }

    fn link(&mut self, a: Slot, b: Slot) -> Slot {
        let [x, y] = [a, b].map(|slot| self.nodes[slot as usize].as_ref().unwrap());
        let is_first = x.priority.partial_cmp(&y.priority).unwrap().then(x.turn.cmp(&y.turn));
        let (parent, child) = if is_first.is_le() { (a, b) } else { (b, a) };
        self.node(child).parent = Some(parent);
        self.node(parent).children.push(if FAULT == SLOTS_OF_10_BITS {
            child % 1_024
        } else {
            child
        });
        parent
    }

    fn meld(&mut self, trees: impl IntoIterator<Item = Slot>) -> Option<Slot> {
        trees.into_iter().reduce(|a, b| self.link(a, b))
    }
}

impl<P: PartialOrd, const FAULT: u8> Order for Pairing<P, FAULT> {
    type Priority = P;

    fn len(&self) -> usize {
        self.len
    }

    fn first(&self) -> Option<Slot> {
        self.root.map(|slot| if FAULT == FIRST_OF_16_BITS { slot % 65_536 } else { slot })
    }

    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(&self.nodes.get(slot as usize)?.as_ref()?.priority)
    }

    fn insert(&mut self, slot: Slot, priority: P) {
        (self.len, self.turn) = (self.len + 1, self.turn + 1);
        let turn = if FAULT == TURNS_OF_16_BITS { self.turn % 65_536 } else { self.turn };
        let node = Node { priority, turn, parent: None, children: Vec::new() };
        *slot_mut(&mut self.nodes, slot, || None) = Some(node);
        self.root = self.meld(self.root.into_iter().chain([slot]));
    }

    fn remove(&mut self, slot: Slot) -> Option<P> {
        let Node { priority, parent, mut children, .. } =
            self.nodes.get_mut(slot as usize)?.take()?;
        self.len -= 1;
        match parent {
            Some(parent) => self.node(parent).children.retain(|&child| child != slot),
            None => self.root = None,
        }
        children.iter().for_each(|&child| self.node(child).parent = None);
        children.reverse();
        if FAULT != PAIRS_IN_ONE_PASS {
            children = children.chunks(2).rev().filter_map(|it| self.meld(it.to_vec())).collect();
        }
        self.root = self.meld(children.into_iter().chain(self.root));
        Some(priority)
    }
}

#[test]
fn the_right_heap_passes() {
    check_queue::<Queue<u32, Pairing<f64, RIGHT>>>();
    check_large::<Queue<u32, Pairing<f64, RIGHT>>>();
    check_logarithmic::<Queue<u32, Pairing<Counted, RIGHT>>>();
}

#[test]
#[should_panic(expected = "fails in a run of 24 pushes")]
fn a_counter_that_wraps() {
    check_large::<Queue<u32, Pairing<f64, TURNS_OF_16_BITS>>>();
}

#[test]
#[should_panic(expected = "fails in a run of 1100 pushes")]
fn a_slot_that_is_cut_short() {
    check_large::<Queue<u32, Pairing<f64, SLOTS_OF_10_BITS>>>();
}

#[test]
#[should_panic(expected = "fails in a run of 70400 pushes")]
fn a_slot_that_is_cut_to_16_bits() {
    check_large::<Queue<u32, Pairing<f64, FIRST_OF_16_BITS>>>();
}

#[test]
#[should_panic(expected = "too many comparisons")]
fn pairing_in_one_pass() {
    check_logarithmic::<Queue<u32, Pairing<Counted, PAIRS_IN_ONE_PASS>>>();
}

#[test]
fn a_failure_prints_only_its_first_panic_and_the_verdict() {
    let mut this_program = std::process::Command::new(std::env::current_exe().unwrap());
    let output =
        this_program.args(["--nocapture", "--exact", "a_wrong_heap_fails"]).output().unwrap();
    let printed = String::from_utf8(output.stderr).unwrap();
    assert_eq!(printed.lines().filter(|line| line.starts_with("thread '")).count(), 2, "{printed}");
}

#[test]
#[should_panic(expected = "departs from the model")]
fn a_wrong_heap_fails() {
    #[derive(Default)]
    struct Forgetful(Pairing<f64, RIGHT>);
    impl Order for Forgetful {
        type Priority = f64;
        fn len(&self) -> usize {
            self.0.len().min(20)
        }
        fn first(&self) -> Option<Slot> {
            self.0.first()
        }
        fn priority(&self, slot: Slot) -> Option<&f64> {
            self.0.priority(slot)
        }
        fn insert(&mut self, slot: Slot, priority: f64) {
            self.0.insert(slot, priority);
        }
        fn remove(&mut self, slot: Slot) -> Option<f64> {
            self.0.remove(slot)
        }
    }
    check_queue::<Queue<u32, Forgetful>>();
}
