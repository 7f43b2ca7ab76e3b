//! Shortest paths from one node to all. An operation is a node, with the reading of its edges.
//!
//! A queue that can move an entry does so when a shorter path is found. The others take a second
//! entry, and the search passes over the stale one.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::graph::Graph;
use super::subject::{Handles, Subject};
use super::whole::{Job, JobBench};
use crate::suites::bench::Bench;

/// A smaller graph is searched from several sources, or the branch predictor would learn the search.
const LEAST_NODES: usize = 16_384;

/// Fills `distances`, which start infinite. Returns how often a node's edges were followed.
fn search<S: Subject>(graph: &Graph, source: u32, distances: &mut [f64]) -> usize {
    let mut queue = S::empty(distances.len());
    let mut handles = Handles::<S>::new(distances.len());
    let mut settled = 0;
    distances[source as usize] = 0.0;
    queue.push(source, 0.0);
    while let Some((node, distance)) = queue.pull() {
        if !S::MOVES && distance > distances[node as usize] {
            continue;
        }
        settled += 1;
        for edge in graph.edges(node) {
            let (to, through) = (edge.to as usize, distance + f64::from(edge.length));
            let known = distances[to];
            if through < known {
                distances[to] = through;
                if !S::MOVES {
                    queue.push(edge.to, through);
                } else if known == f64::INFINITY {
                    handles.keep(edge.to, queue.push(edge.to, through));
                } else {
                    queue.change(handles.of(edge.to), through);
                }
            }
        }
    }
    settled
}

type Search = fn(&Graph, u32, &mut [f64]) -> usize;
type Shape = fn(usize, &mut Pcg64Mcg) -> Graph;

struct Dijkstra {
    search: Search,
    graph: Graph,
    /// Each source, and the distances from it.
    trees: Vec<(u32, Vec<f64>)>,
    settled: usize,
}

pub(super) fn boxed<S: Subject>(shape: Shape, nodes: usize) -> Box<dyn Bench> {
    Box::new(JobBench(Dijkstra::new(search::<S>, shape, nodes)))
}

impl Dijkstra {
    fn new(search: Search, shape: Shape, nodes: usize) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let graph = shape(nodes, &mut rng);
        let tree = |_| (rng.random_range(0..nodes as u32), vec![0.0; nodes]);
        Self {
            search,
            graph,
            trees: (0..LEAST_NODES.div_ceil(nodes)).map(tree).collect(),
            settled: 0,
        }
    }
}

impl Job for Dijkstra {
    const WARM_UP_LIMIT: Duration = Duration::from_micros(4);

    fn operations(&self) -> usize {
        self.trees.iter().map(|(_, distances)| distances.len()).sum()
    }

    fn reset(&mut self) {
        self.settled = 0;
        self.trees.iter_mut().for_each(|(_, distances)| distances.fill(f64::INFINITY));
    }

    fn run(&mut self) {
        for (source, distances) in &mut self.trees {
            self.settled += (self.search)(&self.graph, *source, distances);
        }
    }

    fn check(&mut self) {
        assert!(self.settled == self.operations(), "wrong answer: not each node was settled once");
        for (source, distances) in &self.trees {
            assert!(self.graph.are_shortest(*source, distances), "wrong answer: a distance is off");
        }
    }
}
