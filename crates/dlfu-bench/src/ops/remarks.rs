//! Counts what was not taken as it stands, so that nothing is changed in silence.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Remark {
    Title,
    Unrelated,
    Placeholder,
    LongPriority,
    Ranked,
    SetOfAbsent,
    RemoveOfAbsent,
    Empty,
}

impl Remark {
    fn text(self) -> &'static str {
        match self {
            Self::Title => "text above the header is skipped",
            Self::Unrelated => "a line that has no operation is skipped",
            Self::Placeholder => "what a pull or peek names is ignored, since it was never pushed",
            Self::LongPriority => "only the first 38 digits of a priority are compared",
            Self::Ranked => {
                "all priorities are replaced by their ranks, which keeps their order, since a \
                 64-bit float cannot tell one from another"
            }
            Self::SetOfAbsent => "a set of a key that is not in the queue is replayed as a push",
            Self::RemoveOfAbsent => "a remove of a key that is not in the queue is skipped",
            Self::Empty => "a pull or peek of an empty queue is skipped",
        }
    }
}

/// For each remark, its first line and its number of lines.
#[derive(Clone, Default)]
pub(super) struct Remarks(BTreeMap<Remark, (u64, u64)>);

impl Remarks {
    pub(super) fn note(&mut self, remark: Remark, line: u64) {
        let (first, count) = self.0.entry(remark).or_insert((line, 0));
        (*first, *count) = (line.min(*first), *count + 1);
    }

    pub(super) fn count(&self, remark: Remark) -> u64 {
        self.0.get(&remark).map_or(0, |&(_, count)| count)
    }

    pub(super) fn rename(&mut self, old: Remark, new: Remark) {
        if let Some(lines) = self.0.remove(&old) {
            self.0.insert(new, lines);
        }
    }

    pub(super) fn sentences(&self) -> Vec<String> {
        let sentence = |(remark, &(line, count)): (&Remark, &(u64, u64))| match count {
            1 => format!("line {line}: {}", remark.text()),
            _ => format!("line {line} and {} more: {}", count - 1, remark.text()),
        };
        self.0.iter().map(sentence).collect()
    }
}
