//! Collects a file's operations, and settles what only the whole file shows.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail, ensure};

use super::habits::{Form, Habits};
use super::names::{Verb, excerpt, normalised};
use super::options::{Options, Repeated};
use super::priority::{Priorities, Priority};
use super::remarks::{Remark, Remarks};
use super::term::Term;

/// What bounds the memory that a file takes.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) operations: usize,
    /// The limit on the bytes of all distinct keys together.
    pub(super) key_bytes: usize,
}

impl Limits {
    pub(super) const DEFAULT: Self = Self { operations: 5_000_000, key_bytes: 256 << 20 };
}

/// What one line says.
pub(super) struct Statement {
    pub(super) verb: Verb,
    pub(super) key: Option<String>,
    pub(super) priority: Option<Priority>,
    /// Whether a pull or peek says that the queue was empty.
    pub(super) finds_nothing: bool,
    /// Whether the operation is called something like `pop_max`.
    pub(super) says_max: bool,
    /// Whether it reads like `set timeout 30`.
    pub(super) may_be_prose: bool,
    /// The words that are neither key nor priority.
    pub(super) spare_words: Vec<String>,
    /// The queue that it names.
    pub(super) queue: Option<String>,
    /// The error to give if it turns out that a field which was not read may be the key.
    pub(super) unread: Option<String>,
    pub(super) form: Form,
    /// For a first push: which fields are its key and its priority.
    pub(super) source: Option<String>,
    /// Whether what is taken as the key may as well be the priority.
    pub(super) may_be_swapped: bool,
}

impl Statement {
    pub(super) fn new(verb: Verb, word: &str) -> Self {
        Self {
            verb,
            key: None,
            priority: None,
            finds_nothing: false,
            says_max: normalised(word).ends_with("max"),
            may_be_prose: false,
            spare_words: Vec::new(),
            queue: None,
            unread: None,
            form: Form { word: normalised(word), ..Form::default() },
            source: None,
            may_be_swapped: false,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Operation {
    pub(super) line: u64,
    pub(super) verb: Verb,
    pub(super) key: Option<u32>,
    pub(super) priority: Option<f64>,
    pub(super) finds_nothing: bool,
    may_be_prose: bool,
}

/// The operations as the file has them, which need not be valid in their order.
pub(super) struct Log {
    pub(super) operations: Vec<Operation>,
    /// Every key is below this.
    pub(super) keys: usize,
    /// Whether pushes have only priorities.
    pub(super) is_keyless: bool,
    /// How many parts a priority has.
    pub(super) width: usize,
    /// Whether its names and wrappers are those of a queue that has the highest on top.
    pub(super) suggests_highest: bool,
    /// Which fields are the key and the priority.
    pub(super) source: Option<String>,
    pub(super) remarks: Remarks,
}

/// Takes the statements of a file, line by line.
pub(super) struct Recorder<'a> {
    pub(super) options: &'a Options,
    pub(super) line: u64,
    pub(super) remarks: Remarks,
    limits: Limits,
    /// Until `finish`, a priority here only marks that `priorities` has one.
    operations: Vec<Operation>,
    priorities: Priorities,
    /// Each key's number, and whether a push or set has named it.
    keys: HashMap<String, (u32, bool)>,
    key_bytes: usize,
    /// What pushes call their entries, as in `pushed order id=7`.
    nouns: HashSet<String>,
    queue: Option<String>,
    is_keyless: bool,
    says_max: bool,
    /// The first line that has no operation, but a key or a priority.
    suspect: Option<u64>,
    /// The first line that has no operation, but the shape of a call.
    pub(super) stray_call: Option<u64>,
    pub(super) source: Option<String>,
    habits: Habits,
    unread: Option<String>,
}

pub(super) fn unknown_operation(word: &str) -> String {
    format!("{} is none of the operations push, set, remove, pull, peek and clear", excerpt(word))
}

impl<'a> Recorder<'a> {
    pub(super) fn new(options: &'a Options, limits: Limits) -> Self {
        Self {
            options,
            line: 0,
            remarks: Remarks::default(),
            limits,
            operations: Vec::new(),
            priorities: Priorities::default(),
            keys: HashMap::new(),
            key_bytes: 0,
            nouns: HashSet::new(),
            queue: None,
            is_keyless: false,
            says_max: false,
            suspect: None,
            stray_call: None,
            source: None,
            habits: Habits::default(),
            unread: None,
        }
    }

    /// Whether an earlier line has put `key` in the queue.
    pub(super) fn has_key(&self, key: &str) -> bool {
        self.keys.get(key).is_some_and(|&(_, was_queued)| was_queued)
    }

    pub(super) fn knows(&self, key: &Term) -> bool {
        self.has_key(&key.spelling())
    }

    pub(super) fn is_about_an_entry(&self, statement: &Statement) -> bool {
        statement.key.as_ref().map_or(statement.priority.is_some(), |key| self.has_key(key))
    }

    pub(super) fn is_noun(&self, word: &str) -> bool {
        self.nouns.contains(word)
    }

    pub(super) fn is_keyless(&self) -> bool {
        self.is_keyless
    }

    /// Passes over a line that has no operation.
    pub(super) fn skip(&mut self, names_entry: bool) {
        self.remarks.note(Remark::Unrelated, self.line);
        self.suspect = self.suspect.or(names_entry.then_some(self.line));
    }

    pub(super) fn add(&mut self, statement: Statement) -> Result<()> {
        let Statement { verb, finds_nothing, may_be_prose, .. } = statement;
        let (line, limit) = (self.line, self.limits.operations);
        ensure!(
            self.operations.len() < limit,
            "more operations than the limit of {limit}; use the lines before this one"
        );
        ensure!(
            !statement.may_be_swapped,
            "either value could be the priority; name its field with --ops-priority"
        );
        self.habits.add(&statement, line)?;
        self.source = self.source.take().or(statement.source.filter(|_| !may_be_prose));
        if let Some(queue) = statement.queue {
            let first = self.queue.get_or_insert_with(|| queue.clone());
            ensure!(
                *first == queue,
                "{} is a second queue; give each queue a file of its own, or call the field \
                 `len` if it is a length",
                excerpt(&queue)
            );
        }
        let key = statement.key.map(|key| self.number(key, verb.writes())).transpose()?;
        let priority = statement.priority.as_ref().map(|_| 0.0);
        if let Some(priority) = statement.priority {
            self.priorities.add(priority, verb.writes(), line, &mut self.remarks)?;
        }
        if verb == Verb::Push && !may_be_prose {
            self.is_keyless = key.is_none();
            let room = 100_usize.saturating_sub(self.nouns.len());
            self.nouns.extend(statement.spare_words.into_iter().take(room));
            self.unread = self
                .unread
                .take()
                .or(statement.unread.map(|error| format!("line {line}: {error}")));
        }
        self.says_max |= statement.says_max;
        self.operations.push(Operation { line, verb, key, priority, finds_nothing, may_be_prose });
        Ok(())
    }

    fn number(&mut self, key: String, is_queued: bool) -> Result<u32> {
        let (next, length, limit) = (self.keys.len() as u32, key.len(), self.limits.key_bytes);
        let (number, was_queued) = self.keys.entry(key).or_insert((next, false));
        *was_queued |= is_queued;
        self.key_bytes += if *number == next { length } else { 0 };
        ensure!(
            self.key_bytes <= limit,
            "the keys are longer than the limit of {limit} bytes in all"
        );
        Ok(*number)
    }

    /// `is_table` says that every line was a row, so that none is prose.
    pub(super) fn finish(mut self, delimiter: Option<u8>, is_table: bool) -> Result<Log> {
        if !is_table {
            self.drop_prose();
        }
        let (width, is_for_max_heap) = (self.priorities.width()?, self.priorities.is_for_max_heap);
        let floats = self.priorities.floats(delimiter, &mut self.remarks)?;
        let places = self.operations.iter_mut().filter_map(|operation| operation.priority.as_mut());
        places.zip(floats).for_each(|(place, float)| *place = float);
        let mut log = Log {
            operations: self.operations,
            keys: self.keys.len(),
            is_keyless: self.is_keyless,
            width,
            suggests_highest: self.says_max || is_for_max_heap,
            source: self.source,
            remarks: self.remarks,
        };
        let hint = match log.remarks.count(Remark::Unrelated) {
            0 => "",
            _ => {
                "; write `push KEY PRIORITY`, or name the fields with --ops-key and --ops-priority"
            }
        };
        ensure!(!log.operations.is_empty(), "there are no operations in it{hint}");
        let has_entries = log.operations.iter().any(|operation| operation.verb.writes());
        ensure!(has_entries, "nothing is ever pushed{hint}");
        let mut pushes = log.operations.iter().filter(|operation| operation.verb == Verb::Push);
        if let (Some(keyless), Some(keyed)) =
            (pushes.clone().find(|push| push.key.is_none()), pushes.find(|push| push.key.is_some()))
        {
            bail!(
                "line {}: the push has one value, but that on line {} has a key and a priority",
                keyless.line,
                keyed.line
            );
        }
        let mut pulls =
            log.operations.iter().filter(|operation| operation.verb == Verb::Pull).peekable();
        if let (Some(line), None) = (self.suspect, pulls.peek()) {
            bail!(
                "line {line}: nothing is ever pulled, and this line may be a pull by an unknown \
                 name; call it `pull`, or leave such lines out"
            );
        }
        if let Some(line) = self.stray_call {
            bail!(
                "line {line}: this line may be a call by an unknown name; write it as push, set, \
                 remove or pull, or leave such lines out"
            );
        }
        self.habits.finish(self.options)?;
        // Pulls that name their priorities check the replay, whatever the keys are.
        let needs_keys = self.options.repeated != Some(Repeated::Duplicate)
            && pulls.all(|pull| pull.priority.is_none());
        if let Some(error) = self.unread.filter(|_| needs_keys) {
            bail!("{error}, or pass --ops-repeated duplicate if entries have no keys");
        }
        if !log.is_keyless {
            log.drop_placeholders();
        }
        Ok(log)
    }

    /// Drops each line like `set timeout 30` whose key no surer operation names.
    fn drop_prose(&mut self) {
        let is_sure_push =
            |operation: &Operation| operation.verb == Verb::Push && !operation.may_be_prose;
        let has_sure_push = self.operations.iter().any(is_sure_push);
        let is_sure = |operation: &&Operation| {
            !operation.may_be_prose || !has_sure_push && operation.verb == Verb::Push
        };
        let keys: HashSet<_> =
            self.operations.iter().filter(is_sure).map(|operation| operation.key).collect();
        for prose in self.operations.extract_if(.., |operation| !keys.contains(&operation.key)) {
            self.remarks.note(Remark::Unrelated, prose.line);
        }
        self.priorities.retain(|line| {
            self.operations.binary_search_by_key(&line, |operation| operation.line).is_ok()
        });
    }
}

impl Log {
    /// Forgets what pulls and peeks name if it only fills their columns, as a 0 or a `null` may.
    fn drop_placeholders(&mut self) {
        let mut written = HashSet::new();
        for write in self.operations.iter().filter(|operation| operation.verb.writes()) {
            let bits = write.priority.map(f64::to_bits);
            written.extend([(write.key, bits), (write.key, None), (None, bits)]);
        }
        let reads = || self.operations.iter().filter(|operation| operation.verb.reads_top());
        let has_no_key = |read: &Operation| {
            read.finds_nothing || read.key.is_some() && !written.contains(&(read.key, None))
        };
        let drops_keys = reads().all(has_no_key);
        let is_written = |read: &&Operation| {
            written.contains(&(read.key.filter(|_| !drops_keys), read.priority.map(f64::to_bits)))
        };
        let priced = || reads().filter(|read| read.priority.is_some());
        let drops_priorities = 2 * priced().filter(is_written).count() <= priced().count();
        for read in self.operations.iter_mut().filter(|operation| operation.verb.reads_top()) {
            if drops_keys || drops_priorities && read.priority.is_some() {
                self.remarks.note(Remark::Placeholder, read.line);
            }
            read.key = read.key.filter(|_| !drops_keys);
            read.finds_nothing &= !drops_keys;
            read.priority = read.priority.filter(|_| !drops_priorities);
        }
    }
}
