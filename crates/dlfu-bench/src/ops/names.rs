//! The names that a file may use for its operations and fields.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::LazyLock;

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
        static FORMS: LazyLock<HashMap<String, (Verb, bool)>> = LazyLock::new(|| {
            let mut forms = HashMap::new();
            for (verb, own, everyday) in VERBS {
                for name in own.split_whitespace().chain(everyday.split_whitespace()) {
                    // As in `pushed`, `removed` and `popped`.
                    let doubled = format!("{name}{}", &name[name.len() - 1..]);
                    let stems = [name.trim_end_matches('e'), &doubled];
                    let inflected = stems.map(|stem| [format!("{stem}ed"), format!("{stem}ing")]);
                    for form in inflected.into_iter().flatten().chain([name.to_owned()]) {
                        forms.insert(form, (verb, is_among(name, everyday)));
                    }
                }
            }
            forms
        });
        FORMS.get(&normalised(word)).copied()
    }

    /// The name of an operation that is one slip of the finger from `word`.
    pub(super) fn misspelt(word: &str) -> Option<&'static str> {
        let word = normalised(word);
        let names =
            "push insert enqueue update remove cancel pull pop dequeue peek clear pushed popped";
        names.split(' ').find(|name| strsim::osa_distance(name, &word) == 1)
    }

    /// Whether `word` is built on an operation's name, like `try_pop`, `tryPop` or `heapreplace`.
    /// A name that prose uses too counts only `with_everyday`.
    pub(super) fn is_part_of(word: &str, with_everyday: bool) -> bool {
        let is_name = |part: &str| {
            Self::look_up(part).is_some_and(|(_, is_everyday)| with_everyday || !is_everyday)
        };
        let snake =
            word.chars().flat_map(|c| c.is_uppercase().then_some('_').into_iter().chain([c]));
        let is_compound =
            is_among(&normalised(word), "heapreplace heappushpop pushpop requeue requeued");
        Self::of(word).is_none()
            && (is_compound
                || word.split('_').any(is_name)
                || String::from_iter(snake).split('_').any(is_name))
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

/// Each role's first, second and third choice of names, and the endings that those may have.
const ROLES: [(Role, [&str; 3], &str); 3] = [
    (Role::Operation, ["op", "operation action command cmd call event type", ""], ""),
    (Role::Key, ["key", "id item name task job node", "timer vertex entry"], "id"),
    (
        Role::Priority,
        ["priority", "prio pri score deadline due cost distance", "dist weight expires"],
        "at ns us ms secs",
    ),
];

impl Role {
    pub(super) const ALL: [Self; 3] = [Self::Operation, Self::Key, Self::Priority];

    pub(super) fn of(name: &str, options: &Options) -> Option<Self> {
        Self::ranked(name, options).map(|(role, _)| role)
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

    /// The role that `name` fits, and how well. The lowest rank is the best.
    fn ranked(name: &str, options: &Options) -> Option<(Self, usize)> {
        static RANKS: LazyLock<HashMap<String, (Role, usize)>> = LazyLock::new(|| {
            let mut ranks = HashMap::new();
            for (role, choices, endings) in ROLES {
                for (rank, names) in choices.into_iter().enumerate() {
                    for name in names.split_whitespace() {
                        ranks.insert(name.to_owned(), (role, rank));
                        let longer = endings.split_whitespace().map(|end| format!("{name}{end}"));
                        ranks.extend(longer.map(|name| (name, (role, choices.len()))));
                    }
                }
            }
            ranks
        });
        let name = normalised(name);
        let is_flagged =
            |role: &Self| role.flag(options).is_some_and(|flag| normalised(flag) == name);
        let usual = RANKS.get(&name).copied().filter(|(role, _)| role.flag(options).is_none());
        Self::ALL.into_iter().find(is_flagged).map(|role| (role, 0)).or(usual)
    }

    /// Which of `names` has this role. Fails if two fit equally well.
    pub(super) fn find(self, names: &[&str], options: &Options) -> Result<Option<usize>> {
        let rank = |name| {
            Self::ranked(name, options).filter(|&(role, _)| role == self).map(|(_, rank)| rank)
        };
        let ranks = Vec::from_iter(names.iter().copied().map(rank));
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
