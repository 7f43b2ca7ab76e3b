//! Finds the operation in a line of a program's log, and tells it from a prefix and from prose.

use anyhow::{Result, bail, ensure};

use super::log::{Recorder, Statement, unknown_operation};
use super::names::{Role, Verb, excerpt, is_among};
use super::operands::is_unknown;
use super::options::Options;
use super::term::{LEVELS, Term, last_segment, split, verb_word};

/// How far into a line, in terms, the name of an operation is looked for.
const MAX_PREFIX: usize = 64;
/// Words that may stand round an operation's values without changing what it does.
const FILLERS: &str = "the new next with at to for from into onto in of @ - returned returns got \
                       queue heap pq priority job task item entry node timer element event";
/// Words which say that an operation did not take place.
const DENIALS: &str = "to not cannot can't will would should may no failed rejected refused skip \
                       skipped skipping ignored ignoring";

/// Records the operation in `line`, and returns whether it has one. Fails if it has a damaged one.
pub(super) fn record(line: &str, recorder: &mut Recorder) -> Result<bool> {
    let options = recorder.options;
    let (terms, mut is_whole) = split(line, options);
    let terms = flattened(terms, options, &mut is_whole);
    let Some(mut statement) = statement(&terms, recorder)? else {
        ensure!(is_whole || !line.starts_with("{\""), "the JSON is cut short");
        let names_entry = |term: &Term| {
            recorder.knows(term)
                || matches!(Role::of(&term.name, options), Some(Role::Key | Role::Priority))
        };
        recorder
            .skip(terms.iter().any(|term| names_entry(term) || term.parts.iter().any(names_entry)));
        if looks_like_a_call(&terms, recorder) {
            recorder.stray_call.get_or_insert(recorder.line);
        }
        return Ok(false);
    };
    statement.form.is_logged = terms.first().and_then(verb_word).is_none()
        || terms.iter().any(|term| !term.name.is_empty());
    ensure!(is_whole, "a bracket or a quote is not closed");
    recorder.add(statement).map(|()| true)
}

/// Whether a line without an operation is like `requeue id=3 prio=9`, `try_pop` or `heapreplace 5`.
fn looks_like_a_call(terms: &[Term], recorder: &Recorder) -> bool {
    if terms.iter().any(|term| term.is_word() && is_among(&term.text, DENIALS) && term.text != "to")
    {
        return false;
    }
    let has = |role: Role| {
        let mut all = terms.iter().chain(terms.iter().flat_map(|term| &term.parts));
        all.any(|term| Role::of(&term.name, recorder.options) == Some(role))
    };
    let is_call = |at: usize| {
        let (term, rest) = (&terms[at], &terms[at + 1..]);
        let word = last_segment(&term.text);
        let names_entry = rest.iter().chain(&term.parts).any(|term| recorder.knows(term));
        term.name.is_empty()
            && !term.has_colon
            && Verb::is_part_of(word, names_entry)
            && lead(&terms[..at]).is_empty()
            && rest
                .iter()
                .all(|term| !term.is_word() || recorder.knows(term) || term.text == "None")
    };
    let is_denied = || {
        (0..terms.len())
            .any(|at| terms[at].text == "to" && terms.get(at + 1).and_then(verb_word).is_some())
    };
    has(Role::Key) && has(Role::Priority) && !is_denied()
        || (0..terms.len().min(MAX_PREFIX)).any(is_call)
}

/// The queue that a call like `ready.push(5)` or `heappush(ready, 5)` is on. Takes it out of `call`.
fn take_queue(call: &mut Term, word: &str) -> Option<String> {
    let is_name = |term: &Term| {
        term.name.is_empty()
            && term.opener != Some('"')
            && term.text.starts_with(|c: char| c.is_alphabetic() || c == '_')
    };
    if word.starts_with("heap")
        && call.parts.first().is_some_and(|first| is_name(first) && first.opener != Some('('))
    {
        return Some(call.parts.remove(0).spelling());
    }
    Some(call.text.strip_suffix(word)?.strip_suffix('.')?.to_owned())
}

/// Lifts the fields out of JSON objects, and puts the words of a message field behind them.
fn flattened(terms: Vec<Term>, options: &Options, is_whole: &mut bool) -> Vec<Term> {
    let (mut flat, mut message, is_alone) = (Vec::new(), Vec::new(), terms.len() == 1);
    for mut term in terms {
        let role = Role::of(&term.name, options);
        let is_plain_group = term.is_group() && term.text.is_empty();
        let is_object = term.opener == Some('{') && role != Some(Role::Priority);
        if is_among(&term.name, "span spans") {
            continue;
        } else if is_alone && term.is_group() && Verb::of(&term.name).is_some() {
            flat.push(Term { text: std::mem::take(&mut term.name), ..term });
        } else if is_plain_group && (is_object || is_alone && term.name.is_empty()) {
            flat.extend(flattened(term.parts, options, is_whole));
        } else if is_among(&term.name, "message msg event") && !term.is_group() {
            let (words, is_closed) = split(&term.text, options);
            *is_whole &= is_closed;
            message.extend(words);
        } else if term.opener == Some('"') && term.text.ends_with([')', '}']) {
            // A logger puts the `Debug` form of a field in quotes.
            flat.push(match &split(&term.text, options).0[..] {
                [value] => Term { name: term.name, ..value.clone() },
                _ => term,
            });
        } else {
            flat.push(term);
        }
    }
    flat.extend(message);
    flat
}

fn statement(terms: &[Term], recorder: &Recorder) -> Result<Option<Statement>> {
    let operands = |at: usize| operands(terms, at, recorder.options);
    let is_field = |term: &Term| Role::of(&term.name, recorder.options) == Some(Role::Operation);
    let mut fields = (0..terms.len()).filter(|&at| is_field(&terms[at]));
    if let Some(at) = fields.clone().find(|&at| Verb::of(&terms[at].text).is_some()) {
        let mut operands = operands(at);
        if operands.iter().any(|term| Role::of(&term.name, recorder.options).is_some())
            || operands.iter().filter(|term| term.is_word()).count() > 1
        {
            operands.retain(|term| !term.is_word() || recorder.knows(term));
        }
        return recorder.statement(&terms[at].text, &operands).map(Some);
    }
    let mut error = None;
    let head = &terms[..terms.len().min(MAX_PREFIX)];
    for (at, term) in head.iter().enumerate() {
        let Some(word) = verb_word(term) else { continue };
        let mut terms = terms.to_vec();
        let queue = take_queue(&mut terms[at], word);
        match sentence(word, &terms[..at], self::operands(&terms, at, recorder.options), recorder) {
            Ok(None) => {}
            Ok(Some(found)) => {
                return Ok(Some(Statement { queue: queue.or(found.queue), ..found }));
            }
            Err(damage) => error = error.or(Some(damage)),
        }
    }
    if let Some(error) = error {
        return Err(error);
    }
    let is_misspelt = |&at: &usize| {
        let term = &terms[at];
        let is_placed = is_field(term) || term.name.is_empty() && lead(&terms[..at]).is_empty();
        if !is_placed || verb_word(term).is_some() {
            return false;
        }
        Verb::misspelt(&term.text).is_some_and(|name| {
            let operands = operands(at);
            recorder.statement(name, &operands).is_ok_and(|statement| {
                let is_bare = operands.is_empty() || is_field(term);
                is_bare || statement.verb.writes() || recorder.is_about_an_entry(&statement)
            })
        })
    };
    // A field called `op` that has a key beside it is meant for the queue.
    let has_key =
        terms.iter().any(|term| Role::of(&term.name, recorder.options) == Some(Role::Key));
    let unknown = fields.find(|&at| has_key && is_among(&terms[at].name, "op"));
    match unknown.or_else(|| (0..head.len()).find(is_misspelt)) {
        Some(at) => bail!(unknown_operation(&terms[at].text)),
        None => Ok(None),
    }
}

/// The words between a logger's prefix and what follows `before`, nearest first.
fn lead(before: &[Term]) -> Vec<&str> {
    let is_word = |term: &&Term| term.is_word() && !term.has_colon && !is_among(&term.text, LEVELS);
    let words = before.iter().rev().take_while(is_word).take(8).map(|term| term.text.as_str());
    words.filter(|word| is_among(word, DENIALS) || !is_among(word, FILLERS)).collect()
}

/// The arguments of the operation at `at`, all that follows it, and the named fields before it.
fn operands(terms: &[Term], at: usize, options: &Options) -> Vec<Term> {
    let mut before =
        Vec::from_iter(terms[..at].iter().filter(|term| !term.name.is_empty()).cloned());
    // As in `job 7 pushed`.
    if let [.., noun, key] = &terms[..at]
        && noun.is_word()
        && key.name.is_empty()
        && Role::of(&noun.text, options) == Some(Role::Key)
        && Role::of(&key.text, options).is_none()
    {
        before.push(Term { name: noun.text.clone(), ..key.clone() });
    }
    let mut after: Vec<Term> = Vec::new();
    for term in terms[at].parts.iter().chain(&terms[at + 1..]) {
        // As in `with priority 9`.
        let names_priority =
            |last: &Term| last.is_word() && Role::of(&last.text, options) == Some(Role::Priority);
        let name = after.pop_if(|last| term.name.is_empty() && names_priority(last));
        after.push(Term { name: name.map_or(term.name.clone(), |name| name.text), ..term.clone() });
    }
    [before, after].concat()
}

/// The operation that `word` starts, or `None` if the line is prose.
fn sentence(
    word: &str,
    before: &[Term],
    mut operands: Vec<Term>,
    recorder: &Recorder,
) -> Result<Option<Statement>> {
    let is_filler = |term: &Term| {
        term.name.is_empty() && term.opener.is_none() && is_among(&term.text, FILLERS)
    };
    operands.retain(|term| !is_filler(term) || recorder.knows(term));
    let values = || operands.iter().filter(|term| term.name.is_empty());
    let words = Vec::from_iter(values().filter(|term| term.is_word() && !recorder.knows(term)));
    let (lead, is_everyday) = (lead(before), Verb::is_everyday(word));
    // An entry that is pulled and then skipped has still left the queue.
    let reads_top = Verb::of(word).is_some_and(Verb::reads_top);
    let trail = words.iter().map(|term| term.text.as_str()).filter(|_| !reads_top);
    if lead.iter().copied().chain(trail).any(|word| is_among(word, DENIALS)) {
        return Ok(None);
    }
    // Words that come with the log's pushes are its style, and no sign of prose.
    let strange = lead.iter().filter(|word| !recorder.is_noun(word)).count();
    let mut statement = match recorder.statement(word, &operands) {
        Ok(statement) => statement,
        Err(error) => {
            let role = |term: &Term| Role::of(&term.name, recorder.options);
            let is_operand = |term: &Term| {
                role(term) == Some(Role::Priority)
                    || role(term) == Some(Role::Key) && recorder.knows(term)
            };
            let starts_with_key = |can_be_key: fn(&Term) -> bool| {
                values().next().is_some_and(|term| can_be_key(term) && recorder.knows(term))
            };
            let is_prose = if is_everyday {
                // As in `added 3 workers` and `update version=3`, but not `update build soon`.
                let unknown =
                    operands.iter().filter(|term| is_unknown(&term.name, recorder.options));
                strange + words.len() + unknown.count()
                    > usize::from(starts_with_key(Term::is_word))
            } else {
                strange + words.len() >= 2 + usize::from(before.is_empty())
                    && !starts_with_key(|_| true)
            };
            return if is_prose && !operands.iter().any(is_operand) {
                Ok(None)
            } else {
                Err(error)
            };
        }
    };
    let is_wordy = strange > 0 || statement.spare_words.iter().any(|word| !recorder.is_noun(word));
    let names_entry = recorder.is_about_an_entry(&statement) || statement.finds_nothing;
    // As in `cache cleared`, `removed user id=3` and `git pull`.
    if is_wordy && statement.priority.is_none() && (is_everyday || !names_entry) {
        let is_in_doubt = if is_everyday { names_entry } else { strange + words.len() < 2 };
        ensure!(
            !is_in_doubt,
            "{} may or may not be an operation on the queue; reword the line, or leave it out",
            excerpt(word)
        );
        return Ok(None);
    }
    // As in `poll complete` and `number of workers set 4`.
    let is_prose = is_everyday
        && if reads_top {
            !words.is_empty() && !names_entry
        } else {
            strange > 0 && values().next().is_some() && (strange > 1 || statement.key.is_none())
        };
    statement.spare_words.extend(lead.into_iter().map(str::to_owned));
    Ok((!is_prose).then_some(statement))
}
