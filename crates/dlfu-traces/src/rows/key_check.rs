//! Checks a column that was guessed to be the key. If it hardly ever repeats, while another column
//! does and could be a key, it is more likely a row's number or a whole line of a log.

use hashbrown::HashSet;
use twox_hash::XxHash3_64;

use super::clock::{RECENT, is_clock, number};
use super::heading::{Heading, KEY_NAMES, OTHER_KEY_NAMES};
use super::operations::is_operation;
use crate::input::lines::excerpt;

/// The check reads at most this many bytes in search of a key that repeats.
pub(crate) const KEY_CHECK_BYTES: usize = 4 << 20;
const MAX_ROWS: usize = 50_000;
/// Fewer rows show nothing.
const MIN_ROWS: usize = 10;
/// How many rows are seen before a key that repeats is trusted.
const TRUSTED_ROWS: usize = 200;
const MAX_COLUMNS: usize = 64;

/// The words in the names of columns that repeat in any honest trace.
const ATTRIBUTES: &[&str] = &[
    "op",
    "operation",
    "method",
    "cmd",
    "command",
    "type",
    "size",
    "bytes",
    "len",
    "length",
    "time",
    "timestamp",
    "ts",
    "date",
    "ttl",
    "status",
    "code",
    "count",
    "hits",
    "cost",
    "latency",
    "duration",
    "ms",
    "level",
    "client",
    "ip",
    "addr",
    "host",
    "port",
    "region",
    "agent",
    "referer",
    "referrer",
    "version",
    "thread",
    "pid",
];

/// What was seen of one column.
#[derive(Default)]
struct ColumnStats {
    rows: usize,
    distinct: HashSet<u64, foldhash::fast::RandomState>,
    numbers: usize,
    /// How many numbers were less than the one before.
    falls: usize,
    latest: f64,
    paths: usize,
    operations: usize,
    /// How many values are like `name=value`.
    pairs: usize,
    /// How many values are operations or times of day.
    attributes: usize,
    /// The first value that came again.
    example: Vec<u8>,
}

impl ColumnStats {
    fn add(&mut self, value: &[u8]) {
        self.rows += 1;
        if !self.distinct.insert(XxHash3_64::oneshot(value)) && self.example.is_empty() {
            self.example = value.to_vec();
        }
        let name = value.iter().take_while(|it| it.is_ascii_alphabetic() || **it == b'_').count();
        self.pairs += usize::from(name > 0 && value.get(name) == Some(&b'='));
        if let Some(number) = number(value) {
            self.numbers += 1;
            self.falls += usize::from(number < self.latest);
            self.latest = number;
        } else if is_operation(value) || has_clock(value) {
            self.attributes += 1;
            self.operations += usize::from(is_operation(value));
        } else if value.contains(&b'/') {
            self.paths += 1;
        }
    }

    /// Whether it is numbers that nearly always rise, as times and the numbers of rows do.
    fn rises(&self) -> bool {
        self.numbers == self.rows && self.falls * 50 <= self.rows
    }
}

/// Whether a time of day stands near the start of `text`.
fn has_clock(text: &[u8]) -> bool {
    (0..text.len().min(24)).any(|at| is_clock(&text[at..]))
}

/// The first rows of a trace, by key and by column.
#[derive(Default)]
pub(crate) struct KeyCheck {
    key: ColumnStats,
    columns: Vec<ColumnStats>,
    /// How many fields are the word `GET`.
    gets: usize,
}

impl KeyCheck {
    /// Adds a row, and says whether more are needed.
    pub(crate) fn add<'a>(&mut self, key: &[u8], fields: impl Iterator<Item = &'a [u8]>) -> bool {
        self.key.add(key);
        for (column, value) in fields.take(MAX_COLUMNS).enumerate() {
            if column == self.columns.len() {
                self.columns.push(ColumnStats::default());
            }
            self.gets += usize::from(value == b"GET");
            if !value.is_empty() {
                self.columns[column].add(value);
            }
        }
        self.key.rows < MAX_ROWS && (self.key.rows < TRUSTED_ROWS || self.is_distinct(95))
    }

    fn is_distinct(&self, percent: usize) -> bool {
        self.key.rows >= MIN_ROWS && self.key.distinct.len() * 100 >= self.key.rows * percent
    }

    /// Fails if the key that was guessed to be in `column` is in doubt.
    pub(crate) fn check_column(&self, heading: &Heading, column: usize) -> Result<(), String> {
        // The better the guess, the more values another column needs to replace it, since a column
        // with few values is more likely a category.
        let least = match heading.short_name(column).as_str() {
            "id" if self.key.rises() => 3,
            "id" => self.key.rows.isqrt().clamp(4, 16),
            _ => self.key.rows.isqrt().max(8),
        };
        let Some(better_key) = self.better_key(heading, least).filter(|_| self.is_distinct(95))
        else {
            return Ok(());
        };
        let (noun, name) = (heading.noun(), |column: usize| excerpt(&heading.names[column]));
        let flag = if better_key < heading.names.len() {
            name(better_key)
        } else {
            (better_key + 1).to_string()
        };
        Err(format!(
            "{noun} {} is named like a key, but hardly ever repeats ({}), while {}; use --key-column {flag}, or --key-column {} if that is the key",
            heading.label(column),
            self.describe_key(),
            self.describe(heading, better_key),
            name(column),
        ))
    }

    /// Fails if it is in doubt that each whole line is a key.
    pub(crate) fn check_lines(&self) -> Result<(), String> {
        let unnamed = Heading::of([].into_iter());
        let has_columns = self.columns.get(1).is_some_and(|second| second.rows * 2 > self.key.rows);
        let has_times = self.key.attributes * 2 > self.key.rows
            || self.columns.first().is_some_and(|first| first.rises() && first.latest >= RECENT);
        // Lines of a busy log repeat too, whenever a key is asked for twice in a second.
        let is_log = has_times && self.is_distinct(20);
        let is_long = has_columns && self.key.rows >= MIN_ROWS;
        let or_text = "or --format text if each whole line is a key";
        // Other lines may stand between those of operations, such as a server's answers.
        let has_keys = |pair: &[ColumnStats]| {
            pair[0].operations * 5 >= self.key.rows && pair[1].distinct.len() > 1
        };
        if let Some(at) = self.columns.windows(2).position(has_keys).filter(|_| is_long && !is_log)
        {
            let flags = format!("--op-column {} --key-column {}", at + 1, at + 2);
            return Err(format!("its lines hold operations; use {flags}, {or_text}"));
        }
        if is_long && !is_log && self.gets >= 3 && self.gets * 100 >= self.key.rows {
            let remedy = "keep only the lines with keys and use --key-column";
            return Err(format!("only some of its lines have a GET; {remedy}, {or_text}"));
        }
        let labelled = self.columns.iter().filter(|column| column.pairs * 2 > self.key.rows);
        if is_long && !is_log && labelled.count() > 1 {
            return Err(format!(
                "its lines hold several labelled fields; use --key-column, {or_text}"
            ));
        }
        if !has_columns || !(is_log || self.is_distinct(95)) {
            return Ok(());
        }
        let (cause, flag) = match self.better_key(&unnamed, self.key.rows.isqrt().clamp(3, 8)) {
            Some(better_key) => {
                (self.describe(&unnamed, better_key), format!(" {}", better_key + 1))
            }
            None if is_log => ("they hold times, as those of a log do".to_owned(), String::new()),
            None => return Ok(()),
        };
        Err(format!(
            "whole lines seem to be no keys: {}, and {cause}; use --key-column{flag}, or --format text if each whole line is a key",
            self.describe_key()
        ))
    }

    fn describe_key(&self) -> String {
        format!("{} of the first {} differ", self.key.distinct.len(), self.key.rows)
    }

    fn describe(&self, heading: &Heading, column: usize) -> String {
        let stats = &self.columns[column];
        format!(
            "{} {} repeats ({} values, such as {})",
            heading.noun(),
            heading.label(column),
            stats.distinct.len(),
            excerpt(&stats.example)
        )
    }

    /// The likeliest key among the columns that repeat. It needs `least` values, unless it is named
    /// like a key or holds paths.
    fn better_key(&self, heading: &Heading, least: usize) -> Option<usize> {
        let merit = |column: usize| {
            let (stats, name) = (&self.columns[column], heading.short_name(column));
            let (rows, values) = (stats.rows, stats.distinct.len());
            let is_named = [KEY_NAMES, OTHER_KEY_NAMES].iter().any(|names| names.contains(&&*name));
            let has_paths = stats.paths * 2 > rows;
            let is_attribute = name.split('_').any(|word| ATTRIBUTES.contains(&word))
                || stats.attributes * 2 > rows
                || stats.rises();
            let repeats = rows * 2 > self.key.rows && values * 10 <= rows * 9;
            let is_varied = values >= if is_named || has_paths { 2 } else { least };
            (repeats && is_varied && (is_named || !is_attribute)).then_some((
                is_named,
                has_paths,
                stats.numbers < rows,
                values,
            ))
        };
        let merits = (0..self.columns.len()).rev().filter_map(|at| Some((at, merit(at)?)));
        merits.max_by_key(|&(_, merit)| merit).map(|(column, _)| column)
    }
}
