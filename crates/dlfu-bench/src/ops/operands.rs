//! Works out which of an operation's terms is the key, and which is the priority.

use anyhow::{Result, bail, ensure};

use super::log::{Recorder, Statement, unknown_operation};
use super::names::{Role, Verb, excerpt, is_among, listing, normalised};
use super::options::Options;
use super::priority::Priority;
use super::term::Term;

/// Fields that hold what a call was given or returned, whatever that is.
const VALUES: &str = "result ret return returned got value val args";
/// Fields that loggers add, or that describe the whole queue.
const CONTEXT: &str = "time ts timestamp @timestamp t level lvl target logger thread threadid \
                       threadname pid host hostname file filename line linenumber caller len size";
/// Fields that say which queue is meant.
const QUEUES: &str = "queue heap queueid queuename heapid";

impl Recorder<'_> {
    /// What the operation called `word` does with `operands`.
    pub(super) fn statement(&self, word: &str, operands: &[Term]) -> Result<Statement> {
        let Some(verb) = Verb::of(word) else { bail!(unknown_operation(word)) };
        let (mut fields, mut values) = (Vec::new(), Vec::new());
        gather(operands, self.options, &mut fields, &mut values);
        let mut names = Vec::from_iter(fields.iter().map(|field| field.name.as_str()));
        if self.options.key.is_none() && names.contains(&"id") {
            // Beside an `id`, a `name` only describes.
            names.iter_mut().filter(|name| **name == "name").for_each(|name| *name = "");
        }
        let named = |role: Role| {
            Ok::<_, anyhow::Error>(role.find(&names, self.options)?.map(|at| fields[at]))
        };
        let (mut key, mut priority) = (named(Role::Key)?, named(Role::Priority)?);
        let mut statement = Statement::new(verb, word);
        let queue = fields.iter().find(|field| is_among(&normalised(&field.name), QUEUES));
        statement.queue = queue.filter(|field| !field.is_group()).map(|field| field.text.clone());
        let form = &mut statement.form;
        let unused = names.iter().filter(|name| is_unknown(name, self.options));
        form.unused = unused.map(|&name| name.to_owned()).collect();
        form.unused.sort();
        form.unused.dedup();
        let clock = fields.iter().find(|field| is_among(&field.name, "time ts timestamp t"));
        form.clock = clock.and_then(|field| Some((field.name.clone(), field.text.parse().ok()?)));
        let is_nothing = |term: &Term| {
            let is_none = is_among(&term.spelling(), "none null nil empty nothing optional.empty");
            verb.reads_top() && is_none && !self.knows(term)
        };
        if values
            .iter()
            .chain(&key)
            .chain(priority.iter().filter(|_| key.is_none()))
            .any(|term| is_nothing(term))
        {
            return Ok(Statement { finds_nothing: true, ..statement });
        }
        if key.is_some() || verb == Verb::Clear {
            let words = values
                .extract_if(.., |term| term.peeled().is_word() && Priority::of(term).is_err());
            statement.spare_words = words.map(Term::spelling).collect();
        }
        if verb == Verb::Clear {
            // As in `cleared 5 entries`.
            statement
                .spare_words
                .retain(|word| !is_among(word, "all entries items jobs tasks timers"));
            return Ok(statement);
        }
        match (key, priority, &values[..]) {
            (Some(_), Some(_), _) | (_, _, []) => {}
            (Some(_), None, &[value]) => priority = Some(value),
            (None, Some(_), &[value]) => key = Some(value),
            (None, None, _) => (key, priority) = self.by_position(verb, &values)?,
            (.., [.., surplus]) => bail!(too_many(&surplus.spelling())),
        }
        let unread = || names.iter().copied().filter(|name| is_unknown(name, self.options));
        let lacks = |role: Role| match unread().next() {
            Some(_) => format!("none of {} is known as the {}", listing(unread()), role.remedy()),
            None if role == Role::Key => format!("{} has no key", excerpt(word)),
            None if fields.is_empty() => format!("{} needs a priority", excerpt(word)),
            None => format!("{} needs a {}", excerpt(word), role.remedy()),
        };
        ensure!(priority.is_some() || !verb.writes(), lacks(Role::Priority));
        let needs_key = match verb {
            Verb::Push => self.options.key.is_some(),
            Verb::Remove => priority.is_none() || !self.is_keyless(),
            _ => verb == Verb::Set && !self.is_keyless(),
        };
        ensure!(key.is_some() || !needs_key, lacks(Role::Key));
        if key.is_none() && unread().next().is_some() {
            statement.unread = Some(lacks(Role::Key));
        }
        if let (Verb::Push, Some(priority)) = (verb, priority) {
            // As in `key=138 value=1` and `138 [1]`.
            let is_aside = |key: &Term| {
                is_among(&key.name, "key") && is_among(&priority.name, VALUES)
                    || key.name.is_empty()
                        && priority.name.is_empty()
                        && priority.text.is_empty()
                        && priority.parts.len() == 1
            };
            statement.may_be_swapped = self.options.priority.is_none()
                && key.is_some_and(|key| is_aside(key) && Priority::of(key).is_ok());
            let place = |term: &Term| {
                let is_it = |other: &Term| std::ptr::eq(other, term);
                let part = || values.first()?.peeled().parts.iter().position(is_it);
                match values.iter().position(|value| is_it(value)).or_else(part) {
                    Some(at) if term.name.is_empty() => format!("value {}", at + 1),
                    _ => excerpt(&term.name),
                }
            };
            statement.source =
                self.source.is_none().then(|| source(key.map(place), place(priority)));
        }
        statement.key = key
            .map(Term::spelling)
            .filter(|key| key != "-" || !verb.reads_top() || self.has_key(key));
        statement.priority = match priority.map(Priority::of) {
            // Where a priority is not needed, a table may hold anything in its place.
            Some(Err(_)) if !verb.writes() && values.is_empty() && !self.is_keyless() => None,
            Some(Err(error)) if !verb.writes() && self.is_keyless() => {
                bail!("{error:#}; if it is a key, give its position in a push with --ops-key")
            }
            priority => priority.transpose()?,
        };
        let is_plain = fields.is_empty() && key.is_some_and(Term::is_word);
        Ok(Statement { may_be_prose: is_plain && Verb::is_everyday(word), ..statement })
    }

    /// The key and the priority among values that have no names.
    fn by_position<'t>(
        &self,
        verb: Verb,
        values: &[&'t Term],
    ) -> Result<(Option<&'t Term>, Option<&'t Term>)> {
        let spread = match values {
            [tuple] if tuple.peeled().parts.len() > 1 => Vec::from_iter(&tuple.peeled().parts),
            _ => values.to_vec(),
        };
        let places = [Role::Key, Role::Priority].map(|role| role.position(self.options));
        if spread.len() > 1 && places != [None, None] {
            // Of two values, the one that no flag names has the other role.
            let other = |at: Option<usize>| 1_usize.checked_sub(at.filter(|_| spread.len() == 2)?);
            let value = |at: Option<usize>| spread.get(at?).copied();
            let [key, priority] = places;
            return Ok((value(key.or(other(priority))), value(priority.or(other(key)))));
        }
        let is_priority = |term: &Term| Priority::of(term).is_ok();
        Ok(match (values, &spread[..]) {
            (&[value], _) if !verb.writes() && self.knows(value) => (Some(value), None),
            (&[value], _) if self.is_keyless() || verb == Verb::Push && is_priority(value) => {
                let text = &value.text;
                ensure!(!text.contains(','), "{} may be one number or two", excerpt(text));
                (None, Some(value))
            }
            ([_], &[priority, key]) if !is_priority(key) => (Some(key), Some(priority)),
            (_, &[key, priority]) => (Some(key), Some(priority)),
            (&[value], _) if verb.reads_top() && is_priority(value) => (None, Some(value)),
            (&[value], _) => (Some(value), None),
            _ => bail!(too_many(&values[2].spelling())),
        })
    }
}

/// Whether a field called `name` may hold something about an entry that is not read.
pub(super) fn is_unknown(name: &str, options: &Options) -> bool {
    let is_context = || [CONTEXT, QUEUES].iter().any(|names| is_among(&normalised(name), names));
    !name.is_empty() && Role::of(name, options).is_none() && !is_context()
}

/// Sorts `terms` into named fields, at any depth, and values without a name.
fn gather<'t>(
    terms: &'t [Term],
    options: &Options,
    fields: &mut Vec<&'t Term>,
    values: &mut Vec<&'t Term>,
) {
    for term in terms {
        let role = Role::of(&term.name, options);
        if role != Some(Role::Priority) && has_fields(term) {
            gather(&term.parts, options, fields, values);
        } else if role.is_none() && (term.name.is_empty() || is_among(&term.name, VALUES)) {
            values.push(term);
        } else {
            fields.push(term);
        }
    }
}

/// Whether `term` holds named fields. A struct that is a time is one value.
fn has_fields(term: &Term) -> bool {
    let is_field = |part: &Term| !part.name.is_empty() || has_fields(part);
    !is_among(&term.text, "Instant SystemTime") && term.parts.iter().any(is_field)
}

/// Says where the key and the priority are taken from.
pub(super) fn source(key: Option<String>, priority: String) -> String {
    let key = key.map_or(String::new(), |key| format!("the key is {key} and "));
    format!("{key}the priority is {priority}")
}

pub(super) fn too_many(surplus: &str) -> String {
    format!(
        "{} is a field too many; put a key that has spaces or delimiters in quotes, or pick the \
         fields with --ops-key and --ops-priority",
        excerpt(surplus)
    )
}
