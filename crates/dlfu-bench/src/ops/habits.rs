//! Watches how a log writes its calls, and objects to lines that break its habits.

use anyhow::{Result, bail, ensure};

use super::log::Statement;
use super::names::{Verb, excerpt, is_among, listing, normalised};
use super::options::Options;

/// How a line writes its call.
#[derive(Clone, Default)]
pub(super) struct Form {
    /// What it calls the operation.
    pub(super) word: String,
    /// Whether it has a prefix or named fields, unlike a row.
    pub(super) is_logged: bool,
    /// The sorted names of the fields that are not read.
    pub(super) unused: Vec<String>,
    /// A field such as `time`, which may be the logger's clock or the priority.
    pub(super) clock: Option<(String, f64)>,
}

#[derive(Default)]
pub(super) struct Habits {
    /// The first push and the first pull, with their lines.
    push: Option<(u64, Form)>,
    pull: Option<(u64, Form)>,
    /// The clock of the latest push, and whether it has ever gone back.
    clock: Option<f64>,
    clock_goes_back: bool,
    /// Whether a pull or peek names a key or a priority.
    is_checked: bool,
    /// The first pull or peek that has a field which is not read, and the name of that.
    unused: Option<(u64, String)>,
}

impl Habits {
    pub(super) fn add(&mut self, statement: &Statement, line: u64) -> Result<()> {
        let Statement { verb, form, .. } = statement;
        if statement.may_be_prose || statement.finds_nothing {
            return Ok(());
        }
        if verb.reads_top() {
            self.is_checked |= statement.key.is_some() || statement.priority.is_some();
            let clock = form.clock.iter().map(|(name, _)| name).filter(|_| self.clock_goes_back);
            if let (None, Some(name)) = (&self.unused, clock.chain(&form.unused).next()) {
                self.unused = Some((line, name.clone()));
            }
        }
        let first = match verb {
            Verb::Push => {
                let clock = form.clock.as_ref().map(|&(_, time)| time);
                self.clock_goes_back |= clock.is_some() && clock < self.clock;
                self.clock = clock;
                &mut self.push
            }
            Verb::Pull => &mut self.pull,
            Verb::Clear if form.is_logged => {
                let is_strange = |name: &&String| {
                    !self.pushes_have(name) && !is_among(name, "count n entries removed")
                };
                let Some(name) = form.unused.iter().find(is_strange) else { return Ok(()) };
                bail!(
                    "a clear with the field {} may be about something else; leave out such lines, \
                     or that field if they empty the queue",
                    excerpt(name)
                );
            }
            _ => return Ok(()),
        };
        let (at, first) = first.get_or_insert_with(|| (line, form.clone()));
        let is_plain = |form: &Form| {
            !form.is_logged
                && !["ed", "ing"].iter().any(|end| normalised(&form.word).ends_with(end))
        };
        ensure!(
            first.word == form.word || is_plain(first) && is_plain(form),
            "{} here and {} on line {at} name the same operation, so one may not be a call; leave \
             out the lines of one, or use one name if both are calls",
            excerpt(&form.word),
            excerpt(&first.word)
        );
        let odd = form.unused.iter().chain(&first.unused).map(String::as_str);
        let in_both = |name: &str| [form, first].iter().all(|f| f.unused.iter().any(|n| n == name));
        ensure!(
            *verb != Verb::Push || first.unused == form.unused,
            "only one of this push and that on line {at} has {}, so one may not be a call; leave \
             out such lines, or those fields if both are calls",
            listing(odd.filter(|name| !in_both(name)))
        );
        Ok(())
    }

    fn pushes_have(&self, name: &str) -> bool {
        self.push.as_ref().is_some_and(|(_, push)| {
            push.unused.iter().chain(push.clock.iter().map(|(name, _)| name)).any(|n| n == name)
        })
    }

    /// Fails if nothing checks the reading, while the pulls carry something that might.
    pub(super) fn finish(&self, options: &Options) -> Result<()> {
        let Some((line, name)) = self.unused.as_ref().filter(|_| !self.is_checked) else {
            return Ok(());
        };
        let (is_settled, remedy) = if self.pushes_have(name) {
            (options.priority.is_some(), "name the fields with --ops-priority and --ops-key")
        } else {
            (options.first.is_some(), "call it what the pushes call it, or pass --ops-order")
        };
        ensure!(
            is_settled,
            "line {line}: the field {} may say what was found, but is known as neither the key nor \
             the priority; {remedy}",
            excerpt(name)
        );
        Ok(())
    }
}
