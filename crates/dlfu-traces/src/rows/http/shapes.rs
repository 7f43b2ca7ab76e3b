//! Sorts lines by their shape, since one log may mix several formats, and keeps examples of each.

use super::labels::name;
use super::positions::{Example, Examples, Positions};
use super::request_line::RequestLine;

const MAX_SHAPES: usize = 64;
/// From how many lines the positions in a shape are learnt, and from how much of each word.
const MAX_EXAMPLES: usize = 512;
const MAX_WORD_BYTES: usize = 256;

/// What the lines of one shape have in common.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Outline {
    /// How many words stand before the request.
    pub(super) before: usize,
    pub(super) separator: u8,
    /// Whether the request has a protocol, or else is quoted as in the common format.
    pub(super) is_formal: bool,
    /// The end of a time in brackets or of a label, if one is just before the request.
    pub(super) mark: Option<u8>,
}

#[derive(Default)]
pub(super) struct Shape {
    outline: Outline,
    examples: Vec<Example>,
    pub(super) positions: Positions,
    pub(super) has_labels: bool,
}

impl Shape {
    #[inline]
    pub(super) fn add(&mut self, request: &RequestLine, words: &[&[u8]]) {
        if self.examples.len() == MAX_EXAMPLES {
            return;
        }
        self.has_labels |= words.iter().any(|word| name(word).is_some() || word.ends_with(b":"));
        let start = |text: &[u8]| text[..text.len().min(MAX_WORD_BYTES)].to_vec();
        self.examples.push(Example {
            target: start(request.target),
            is_get: request.method == b"GET",
            words: words.iter().map(|word| start(word)).collect(),
        });
        if self.examples.len().is_power_of_two() {
            self.learn();
        }
    }

    fn learn(&mut self) {
        let Outline { before, is_formal, .. } = self.outline;
        self.positions = Examples { lines: &self.examples, before, is_formal }.positions();
    }

    /// Once a shape is known, the rest of its lines need not be split.
    #[inline]
    pub(super) fn words_needed(&self) -> usize {
        let Positions { status, size, host, query, .. } = self.positions;
        let is_known = self.examples.len() == MAX_EXAMPLES && !self.has_labels && status.is_some();
        let last = status.max(size).max(host).max(query);
        last.filter(|_| is_known).map_or(usize::MAX, |last| last + 1)
    }
}

#[derive(Default)]
pub(super) struct Shapes(Vec<Shape>);

impl Shapes {
    /// If there are too many shapes, a new one takes the place of the last.
    #[inline]
    pub(super) fn of(&mut self, outline: Outline) -> &mut Shape {
        let index = self.0.iter().position(|shape| shape.outline == outline).unwrap_or_else(|| {
            self.0.truncate(MAX_SHAPES - 1);
            self.0.push(Shape { outline, ..Shape::default() });
            self.0.len() - 1
        });
        &mut self.0[index]
    }

    /// Learns from all examples so far.
    pub(super) fn learn(&mut self) {
        self.0.iter_mut().for_each(Shape::learn);
    }
}
