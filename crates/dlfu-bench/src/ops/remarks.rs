//! Counts what was not taken as it stands, so that nothing is changed in silence.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Remark {
    Title,
    LongPriority,
    Ranked,
    PushOfPresent,
    SetOfAbsent,
    RemoveOfAbsent,
    Empty,
    OtherTop,
}

impl Remark {
    fn text(self) -> &'static str {
        match self {
            Self::Title => "text above the header is skipped",
            Self::LongPriority => "only the first 38 digits of a priority are compared",
            Self::Ranked => {
                "all priorities are replaced by their ranks, which keeps their order, since a \
                 64-bit float cannot tell one from another"
            }
            Self::PushOfPresent => "a push of a key that is in the queue is replayed as a set",
            Self::SetOfAbsent => "a set of a key that is not in the queue is replayed as a push",
            Self::RemoveOfAbsent => "a remove of a key that is not in the queue is skipped",
            Self::Empty => "a pull or peek of an empty queue is skipped",
            Self::OtherTop => {
                "a pull or peek names another key than the replay's top, which is the oldest of \
                 the lowest priority; if your queue has the highest on top, negate the priorities"
            }
        }
    }
}

/// For each remark, its first line and its number of lines.
#[derive(Default)]
pub(super) struct Remarks(BTreeMap<Remark, (u64, u64)>);

impl Remarks {
    pub(super) fn note(&mut self, remark: Remark, line: u64) {
        self.0.entry(remark).or_insert((line, 0)).1 += 1;
    }

    pub(super) fn sentences(&self) -> Vec<String> {
        let sentence = |(remark, &(line, count)): (&Remark, &(u64, u64))| match count {
            1 => format!("line {line}: {}", remark.text()),
            _ => format!("line {line} and {} more: {}", count - 1, remark.text()),
        };
        self.0.iter().map(sentence).collect()
    }
}
