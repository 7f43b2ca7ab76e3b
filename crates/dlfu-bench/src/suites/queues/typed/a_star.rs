//! A* across a square grid in which a quarter of the cells are walls, by the priority `(f, h)`: the
//! least length of a path through a cell, and the distance that is left.
//!
//! A cell that is reached by a shorter path is pushed again, and its older entry is skipped. The size
//! is the number of cells, and the time is for each of those.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::subjects::Heap;
use crate::suites::bench::Bench;
use crate::suites::queues::whole::{Job, JobBench};

const SEARCHES: usize = 8;
const UNREACHED: u32 = u32::MAX;

/// Its border is all walls, so every open cell has four neighbours.
struct Grid {
    side: u32,
    is_wall: Vec<bool>,
}

impl Grid {
    #[inline]
    fn open_neighbours(&self, cell: u32) -> impl Iterator<Item = u32> {
        let all = [cell + 1, cell + self.side, cell - 1, cell - self.side];
        all.into_iter().filter(|&next| !self.is_wall[next as usize])
    }

    /// The distances by a breadth-first search.
    fn distances(&self, from: u32) -> Vec<u32> {
        let (mut distances, mut open) =
            (vec![UNREACHED; self.is_wall.len()], VecDeque::from([from]));
        distances[from as usize] = 0;
        while let Some(cell) = open.pop_front() {
            for next in self.open_neighbours(cell) {
                if distances[next as usize] == UNREACHED {
                    distances[next as usize] = distances[cell as usize] + 1;
                    open.push_back(next);
                }
            }
        }
        distances
    }
}

fn search<H: Heap<(u32, u32)>>(grid: &Grid, [from, to]: [u32; 2], lengths: &mut [u32]) -> u32 {
    let side = grid.side;
    let left = |cell: u32| (cell % side).abs_diff(to % side) + (cell / side).abs_diff(to / side);
    let mut open = H::default();
    lengths.fill(UNREACHED);
    lengths[from as usize] = 0;
    open.push(from, (left(from), left(from)));
    while let Some((cell, (f, h))) = open.pop() {
        if cell == to {
            return f;
        }
        if f - h > lengths[cell as usize] {
            continue;
        }
        for next in grid.open_neighbours(cell) {
            if f - h + 1 < lengths[next as usize] {
                lengths[next as usize] = f - h + 1;
                open.push(next, (f - h + 1 + left(next), left(next)));
            }
        }
    }
    UNREACHED
}

type Search = fn(&Grid, [u32; 2], &mut [u32]) -> u32;

struct Searches {
    search: Search,
    grid: Grid,
    ends: Vec<[u32; 2]>,
    lengths: Vec<u32>,
    found: Vec<u32>,
    expected: Vec<u32>,
}

pub(super) fn boxed<H: Heap<(u32, u32)>>(cells: usize) -> Box<dyn Bench> {
    let (mut rng, side) = (Pcg64Mcg::seed_from_u64(1), (cells.isqrt() as u32).max(4));
    let is_border = |at: u32| at == 0 || at == side - 1;
    let is_wall = |cell| is_border(cell % side) || is_border(cell / side) || rng.random_bool(0.25);
    let mut grid = Grid { side, is_wall: (0..side * side).map(is_wall).collect() };
    // Each search goes from the top row to the bottom one.
    let mut ends = || [1, side - 2].map(|row| row * side + rng.random_range(1..side - 1));
    let ends: Vec<[u32; 2]> = (0..SEARCHES).map(|_| ends()).collect();
    ends.as_flattened().iter().for_each(|&cell| grid.is_wall[cell as usize] = false);
    let expected = ends.iter().map(|&[from, to]| grid.distances(from)[to as usize]).collect();
    let (lengths, found) = (vec![0; grid.is_wall.len()], Vec::with_capacity(SEARCHES));
    Box::new(JobBench(Searches { search: search::<H>, grid, ends, lengths, found, expected }))
}

impl Job for Searches {
    fn operations(&self) -> usize {
        self.lengths.len()
    }

    fn reset(&mut self) {
        self.found.clear();
    }

    fn run(&mut self) {
        let search = |&ends: &[u32; 2]| (self.search)(&self.grid, ends, &mut self.lengths);
        self.found.extend(self.ends.iter().map(search));
    }

    fn check(&mut self) {
        assert!(self.found == self.expected, "wrong answer: a path is not the shortest");
    }
}
