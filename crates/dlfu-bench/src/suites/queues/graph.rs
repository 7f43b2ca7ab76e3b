//! Directed graphs with random lengths, in which every node reaches every other.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

/// The edges that leave a node of the random graph.
const DEGREE: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) to: u32,
    pub(super) length: f32,
}

pub(super) struct Graph {
    /// Where each node's edges start, and where the last one's end.
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

impl Graph {
    fn new<I: Iterator<Item = usize>>(
        nodes: usize,
        rng: &mut Pcg64Mcg,
        neighbours: impl Fn(usize, &mut Pcg64Mcg) -> I,
    ) -> Self {
        let (mut starts, mut edges) = (vec![0], Vec::new());
        for node in 0..nodes {
            let ends = neighbours(node, rng);
            edges.extend(ends.map(|to| Edge { to: to as u32, length: 1.0 - rng.random::<f32>() }));
            starts.push(edges.len() as u32);
        }
        Self { starts, edges }
    }

    /// A square, whose last row may be short. A node leads to the four beside it.
    pub(super) fn grid(nodes: usize, rng: &mut Pcg64Mcg) -> Self {
        let width = nodes.isqrt();
        Self::new(nodes, rng, |node, _| {
            let left = (node % width > 0).then(|| node - 1);
            let right = (node % width < width - 1).then_some(node + 1);
            let beside = [node.checked_sub(width), left, right, Some(node + width)];
            beside.into_iter().flatten().filter(move |&to| to < nodes)
        })
    }

    /// A grid whose lengths are whole numbers from 1 to 1,000.
    pub(super) fn integer_grid(nodes: usize, rng: &mut Pcg64Mcg) -> Self {
        let mut graph = Self::grid(nodes, rng);
        graph.edges.iter_mut().for_each(|edge| edge.length = (1e3 * edge.length).ceil());
        graph
    }

    /// A node leads to the next one, and to others at random.
    pub(super) fn random(nodes: usize, rng: &mut Pcg64Mcg) -> Self {
        Self::new(nodes, rng, |node, rng| {
            let mut ends: [usize; DEGREE] = std::array::from_fn(|_| rng.random_range(0..nodes));
            ends[0] = (node + 1) % nodes;
            ends.into_iter()
        })
    }

    #[inline]
    pub(super) fn edges(&self, node: u32) -> &[Edge] {
        &self.edges[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Whether these are the shortest distances from `source`: no edge shortens one, and an edge
    /// accounts for each.
    pub(super) fn are_shortest(&self, source: u32, distances: &[f64]) -> bool {
        let mut is_reached = vec![false; distances.len()];
        is_reached[source as usize] = distances[source as usize] == 0.0;
        for (node, distance) in (0..).zip(distances) {
            for edge in self.edges(node) {
                let (through, known) =
                    (distance + f64::from(edge.length), distances[edge.to as usize]);
                if through < known {
                    return false;
                }
                is_reached[edge.to as usize] |= through == known && known.is_finite();
            }
        }
        !is_reached.contains(&false)
    }
}
