//! The names that a file may use for its operations and fields.

use std::borrow::Cow;

use anyhow::{Result, bail};

use super::options::Options;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verb {
    Push,
    Set,
    Remove,
    Pull,
    Peek,
    Clear,
}

/// Each operation's names: those that only a queue uses, and those that prose uses too.
const VERBS: [(Verb, &str, &str); 6] = [
    (Verb::Push, "push insert enqueue offer heappush", "add put schedule"),
    (
        Verb::Set,
        "setpriority changepriority decreasekey increasekey reschedule",
        "set update change reset",
    ),
    (Verb::Remove, "", "remove delete del erase cancel"),
    (
        Verb::Pull,
        "pull pop dequeue heappop popmin extractmin deletemin popmax extractmax deletemax",
        "poll",
    ),
    (Verb::Peek, "peek findmin findmax", "top front min"),
    (Verb::Clear, "", "clear"),
];

impl Verb {
    pub(super) fn of(word: &str) -> Option<Self> {
        Self::look_up(word).map(|(verb, _)| verb)
    }

    /// Whether `word` is a name of an operation that also turns up in prose.
    pub(super) fn is_everyday(word: &str) -> bool {
        Self::look_up(word).is_some_and(|(_, is_everyday)| is_everyday)
    }

    fn look_up(word: &str) -> Option<(Self, bool)> {
        let word = normalised(word);
        let stem = word.strip_suffix("ed").or_else(|| word.strip_suffix("ing"));
        let is_form = |name: &str| {
            // As in `pushed`, `removed` and `popped`.
            let (short, last) = name.split_at(name.len().saturating_sub(1));
            let is_stem = |stem: &str| {
                stem == name
                    || last == "e" && stem == short
                    || stem.strip_suffix(last) == Some(name)
            };
            name == word || stem.is_some_and(is_stem)
        };
        VERBS.into_iter().find_map(|(verb, own, everyday)| {
            let is_everyday = everyday.split_whitespace().any(is_form);
            (is_everyday || own.split_whitespace().any(is_form)).then_some((verb, is_everyday))
        })
    }

    /// The operation whose name is one slip of the finger from `word`.
    pub(super) fn misspelt(word: &str) -> Option<Self> {
        let word = normalised(word);
        let names =
            "push insert enqueue update remove cancel pull pop dequeue peek clear pushed popped";
        names.split(' ').find(|name| strsim::osa_distance(name, &word) == 1).and_then(Self::of)
    }

    /// Whether it gives an entry a priority.
    pub(super) fn writes(self) -> bool {
        matches!(self, Self::Push | Self::Set)
    }

    pub(super) fn reads_top(self) -> bool {
        matches!(self, Self::Pull | Self::Peek)
    }
}

/// What a column or a named field holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Operation,
    Key,
    Priority,
}

impl Role {
    pub(super) const ALL: [Self; 3] = [Self::Operation, Self::Key, Self::Priority];

    pub(super) fn of(name: &str, options: &Options) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.rank(name, options).is_some())
    }

    /// What a flag says about this role's field.
    pub(super) fn flag(self, options: &Options) -> Option<&str> {
        match self {
            Self::Operation => None,
            Self::Key => options.key.as_deref(),
            Self::Priority => options.priority.as_deref(),
        }
    }

    /// The position, from 0, that a flag gives to this role's field.
    pub(super) fn position(self, options: &Options) -> Option<usize> {
        self.flag(options)?.parse::<usize>().ok()?.checked_sub(1)
    }

    /// How well `name` fits this role, if at all. The lowest rank is the best.
    fn rank(self, name: &str, options: &Options) -> Option<usize> {
        let name = normalised(name);
        let is_flagged = |role: Self| role.flag(options).map(|flag| normalised(flag) == name);
        if let Some(is_flagged) = is_flagged(self) {
            return is_flagged.then_some(0);
        }
        if name.is_empty() || Self::ALL.into_iter().any(|role| is_flagged(role) == Some(true)) {
            return None;
        }
        let (ranks, suffixes): (&[&str], _) = match self {
            Self::Operation => (&["op", "operation action command cmd call event type"], ""),
            Self::Key => (&["key", "id item name task job node", "timer vertex entry"], "id"),
            Self::Priority => (
                &["priority", "prio pri score deadline due cost distance", "dist weight expires"],
                "at ns us ms s secs",
            ),
        };
        let rank = |name: &str| ranks.iter().position(|names| is_among(name, names));
        let mut stems = suffixes.split_whitespace().filter_map(|suffix| name.strip_suffix(suffix));
        rank(&name).or_else(|| stems.find_map(rank).map(|_| ranks.len()))
    }

    /// Which of `names` has this role. Fails if two fit equally well.
    pub(super) fn find(self, names: &[&str], options: &Options) -> Result<Option<usize>> {
        let ranks = Vec::from_iter(names.iter().map(|name| self.rank(name, options)));
        let Some(&best) = ranks.iter().flatten().min() else { return Ok(None) };
        match Vec::from_iter((0..names.len()).filter(|&at| ranks[at] == Some(best)))[..] {
            [at] => Ok(Some(at)),
            ref found => {
                let found = listing(found.iter().map(|&at| names[at]));
                bail!("{found} could each be the {}", self.remedy())
            }
        }
    }

    /// The role's name, and how to point out its field.
    pub(super) fn remedy(self) -> &'static str {
        match self {
            Self::Operation => "operation; call its column \"op\"",
            Self::Key => "key; name its field with --ops-key",
            Self::Priority => "priority; name its field with --ops-priority",
        }
    }
}

/// Whether `word` is one of the `words` between spaces, in any case.
pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|other| other.eq_ignore_ascii_case(word))
}

/// Returns `word` in lower case, without underscores, hyphens or blanks.
pub(super) fn normalised(word: &str) -> String {
    word.chars().filter(|c| !"_- \t".contains(*c)).map(|c| c.to_ascii_lowercase()).collect()
}

/// Reads what is not UTF-8 as Latin-1, which keeps different keys apart.
pub(super) fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&b| char::from(b)).collect(), Cow::from)
}

/// The start of `text`, fit for a message.
pub(super) fn excerpt(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}

pub(super) fn listing<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().take(30).map(excerpt).collect::<Vec<_>>().join(", ")
}
