//! Goes through the lines of a file. It reads the rows of a table, and hands other lines to
//! `message`.

use anyhow::{Context, Result, ensure};
use dlfu_traces::TextFile;

use super::habits::Form;
use super::layout::{self, Columns};
use super::log::{Limits, Log, Recorder};
use super::message;
use super::names::{Role, Verb, decoded, excerpt};
use super::operands::{source, too_many};
use super::options::Options;
use super::priority::{Priority, duration};
use super::remarks::Remark;
use super::term::{Term, split};

struct Reader<'a> {
    recorder: Recorder<'a>,
    /// `None` unless there is a header.
    columns: Option<Columns>,
    /// Unknown until a header, or a row of several fields.
    delimiter: Option<u8>,
    has_operations: bool,
    /// The latest line above the first operation, with its number.
    title: Option<(u64, String)>,
    /// Whether some push is no row, or some line does not start with an operation.
    has_messages: bool,
}

pub(super) fn read(mut file: TextFile, options: &Options, limits: Limits) -> Result<Log> {
    let recorder = Recorder::new(options, limits);
    let mut reader = Reader {
        recorder,
        columns: None,
        delimiter: None,
        has_operations: false,
        title: None,
        has_messages: false,
    };
    while let Some((line, text)) = file.next_line()? {
        let text = decoded(text).into_owned();
        reader.recorder.line = line;
        reader.add_line(&text, &mut file)?;
    }
    reader.recorder.finish(reader.delimiter, reader.columns.is_some() || !reader.has_messages)
}

fn cells(file: &mut TextFile, delimiter: u8) -> Result<Vec<String>> {
    Ok(file.fields(delimiter)?.into_iter().map(|field| decoded(field).into_owned()).collect())
}

impl Reader<'_> {
    fn add_line(&mut self, text: &str, file: &mut TextFile) -> Result<()> {
        let (options, line) = (self.recorder.options, self.recorder.line);
        let place = || format!("line {line}");
        if !self.has_operations
            && self.columns.is_none()
            && let Some(delimiter) = layout::header_delimiter(text, options)
        {
            self.columns =
                Some(Columns::of_header(cells(file, delimiter)?, options).with_context(place)?);
            self.delimiter = Some(delimiter);
            self.recorder.remarks.rename(Remark::Unrelated, Remark::Title);
            return Ok(());
        }
        if self.is_skipped(text) {
            return Ok(());
        }
        if !self.has_operations
            && self.columns.is_none()
            && let Some((at, title)) = self.title.replace((line, text.to_owned()))
        {
            ensure!(
                Role::Priority.position(options).is_some() || !layout::is_heading(&title, text),
                "line {at}: this looks like a header, but its columns are not known; name them \
                 with --ops-priority and --ops-key"
            );
        }
        let has_cells =
            |by: u8| self.columns.is_some() && (by == b' ' || text.contains(char::from(by)));
        let delimiter = match self.delimiter {
            Some(by) => (has_cells(by) || layout::starts_row(text, by)).then_some(by),
            None => layout::row_delimiter(text),
        };
        if let Some(delimiter) = delimiter {
            let cells = cells(file, delimiter);
            // Between spaces, an odd quote may belong to another syntax.
            if self.columns.is_some()
                || delimiter != b' '
                || cells.as_ref().is_ok_and(|cells| self.is_row(cells))
            {
                let cells = cells?;
                self.delimiter = self.delimiter.or((cells.len() > 1).then_some(delimiter));
                self.has_operations = true;
                return self.add_row(&cells, delimiter).with_context(place);
            }
        }
        let has_operation = message::record(text, &mut self.recorder).with_context(place)?;
        let verb = text.split_whitespace().next().and_then(Verb::of);
        self.has_messages |= !has_operation || verb.is_none_or(Verb::writes);
        self.has_operations |= has_operation;
        Ok(())
    }

    fn is_skipped(&self, text: &str) -> bool {
        // Where another column comes first, `#` may start its value.
        let is_row =
            |(columns, by): (&Columns, u8)| columns.operation > 0 && layout::has_verb(text, by);
        layout::is_blank(text)
            || text.trim_ascii_start().starts_with('#')
                && !self.columns.as_ref().zip(self.delimiter).is_some_and(is_row)
    }

    /// Whether fields between spaces are plainly `OPERATION KEY PRIORITY`, so that the key may be
    /// any text.
    fn is_row(&self, cells: &[String]) -> bool {
        let is_priority = |cell: &str| Priority::of(&Term::literal("", cell)).is_ok();
        let writes = Verb::of(&cells[0]).is_some_and(Verb::writes);
        let is_name = |key: &str| {
            key.strip_suffix(':')
                .is_some_and(|name| Role::of(name, self.recorder.options).is_some())
        };
        match without_comment(cells) {
            [_, minutes, seconds] if duration(minutes).and(duration(seconds)).is_some() => false,
            [_, key, priority] if writes => {
                is_priority(priority) && !is_name(key) && !self.recorder.is_keyless()
            }
            [_, key, priority] => is_priority(priority) && self.recorder.has_key(key),
            [_, key] => !writes && self.recorder.has_key(key),
            cells => cells.len() == 1,
        }
    }

    fn add_row(&mut self, mut cells: &[String], delimiter: u8) -> Result<()> {
        let header = self.columns.as_ref().map_or(&[][..], |columns| &columns.header);
        if cells.iter().all(String::is_empty) || cells == header {
            return Ok(());
        }
        if header.is_empty() && matches!(delimiter, b' ' | b'\t') {
            cells = without_comment(cells);
        }
        let options = self.recorder.options;
        let has_positions = Role::ALL.iter().any(|role| role.position(options).is_some());
        let width = if header.is_empty() { 3 } else { header.len() };
        // A key or a priority may have been split.
        if let Some(surplus) = cells.iter().skip(width).find(|cell| !cell.is_empty()) {
            ensure!(header.is_empty() && has_positions, too_many(surplus));
        }
        let cell = |at: usize| cells.get(at).map_or("", String::as_str);
        let priority = |name: &str, text: &str| match &split(text, options).0[..] {
            [group] if group.is_group() => Term { name: name.to_owned(), ..group.clone() },
            _ => Term::literal(name, text),
        };
        let [key_name, priority_name] = [(Role::Key, "key"), (Role::Priority, "priority")]
            .map(|(role, name)| role.flag(options).unwrap_or(name));
        let (word, mut operands) = match &self.columns {
            Some(columns) => {
                let mut operands = vec![priority(priority_name, cell(columns.priority))];
                match columns.key {
                    Some(at) => operands.push(Term::literal(key_name, cell(at))),
                    None => operands
                        .extend(columns.others().map(|at| Term::literal(&header[at], cell(at)))),
                }
                (cell(columns.operation), operands)
            }
            None if has_positions => {
                (cell(0), cells[1..].iter().map(|cell| priority("", cell)).collect())
            }
            None if cell(2).is_empty() && !self.recorder.has_key(cell(1)) => {
                (cell(0), vec![priority("", cell(1))])
            }
            None => {
                (cell(0), vec![Term::literal(key_name, cell(1)), priority(priority_name, cell(2))])
            }
        };
        ensure!(!word.is_empty(), "the row has no operation");
        let is_word = Term::literal("", cell(1)).is_word();
        operands.retain(|term| term.is_group() || !term.text.is_empty());
        let mut statement = self.recorder.statement(word, &operands)?;
        statement.may_be_prose = is_word && Verb::is_everyday(word);
        // A table's other columns are the same for every row, whether or not they are filled.
        statement.form = Form { word: statement.form.word, ..Form::default() };
        if statement.source.is_some() {
            statement.source = match &self.columns {
                Some(Columns { header, key, priority, .. }) => {
                    let name = |at: usize| excerpt(header.get(at).map_or("", String::as_str));
                    Some(source(key.map(name), name(*priority)))
                }
                None if has_positions || statement.key.is_none() => statement.source,
                None => Some(source(Some("value 1".to_owned()), "value 2".to_owned())),
            };
        }
        self.recorder.add(statement)
    }
}

/// A `#` starts a comment only behind the fields that the operation needs.
fn without_comment(cells: &[String]) -> &[String] {
    let needed = match Verb::of(&cells[0]) {
        Some(Verb::Push | Verb::Set) => 3,
        Some(Verb::Remove) => 2,
        _ => 1,
    };
    &cells[..(needed..cells.len()).find(|&at| cells[at].starts_with('#')).unwrap_or(cells.len())]
}
