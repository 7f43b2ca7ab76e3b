//! Finds columns by what they are called.

use std::collections::HashSet;

use super::http::names::is_never_key;
use crate::input::encoding::readable;
use crate::input::keys::decimal;
use crate::input::lines::excerpt;

pub(crate) const KEY_NAMES: &[&str] = &["key", "id", "obj_id", "url"];
/// Tried only if no column has one of [`KEY_NAMES`].
pub(crate) const OTHER_KEY_NAMES: &[&str] = &[
    "path",
    "uri",
    "cache_key",
    "cachekey",
    "request_uri",
    "request_url",
    "request_path",
    "requesturi",
    "requesturl",
    "requestpath",
    "object_id",
    "object_key",
    "anonymized_key",
    "keys",
    "hash_ids",
];
pub(crate) const SIZE_NAMES: &[&str] = &["size", "obj_size", "bytes"];
/// Tried only if no column has one of [`SIZE_NAMES`].
pub(crate) const OTHER_SIZE_NAMES: &[&str] =
    &["value_size", "object_size", "size_bytes", "sc_bytes", "body_bytes_sent", "bytes_sent"];
pub(crate) const OPERATION_NAMES: &[&str] = &[
    "op",
    "operation",
    "op_name",
    "op_type",
    "cmd",
    "command",
    "method",
    "cs_method",
    "http_method",
    "httpmethod",
    "request_method",
    "requestmethod",
    "verb",
    "action",
    "type",
];
pub(crate) const TIME_NAMES: &[&str] = &[
    "timestamp",
    "@timestamp",
    "ts",
    "op_time",
    "datetime",
    "date_time",
    "time",
    "time_local",
    "time_iso8601",
    "timestamp_ms",
    "ts_ms",
    "time_ms",
    "timestamp_us",
    "ts_us",
    "timestamp_ns",
    "ts_ns",
    "date",
];
pub(crate) const TTL_NAMES: &[&str] =
    &["ttl", "ttl_s", "ttl_sec", "ttl_secs", "ttl_seconds", "ttl_ms", "time_to_live"];

/// Names are matched in any letter case, and may follow a comment sign.
pub(crate) fn normal(name: &[u8]) -> String {
    readable(name).trim_start_matches('#').trim().to_lowercase().replace([' ', '-'], "_")
}

/// The names of a file's columns or JSON fields, and its first rows.
pub(crate) struct Heading {
    /// Empty if there is no header.
    pub(crate) names: Vec<Vec<u8>>,
    pub(crate) width: usize,
    pub(crate) rows: Vec<Vec<Vec<u8>>>,
    /// Whether the names are the dotted paths of JSON, which has no numbered columns.
    pub(crate) paths: bool,
}

impl Heading {
    /// Makes a heading for columns of which only the names are known.
    pub(crate) fn of<'a>(names: impl Iterator<Item = &'a [u8]>) -> Self {
        let names: Vec<Vec<u8>> = names.map(Vec::from).collect();
        Self { width: names.len(), names, rows: Vec::new(), paths: false }
    }

    pub(crate) fn noun(&self) -> &'static str {
        if self.paths { "field" } else { "column" }
    }

    /// The columns that have one of `names`, or else the paths that end in one.
    pub(crate) fn named(&self, names: &[&str]) -> Vec<usize> {
        let whole = self.matching(|name| names.contains(&name));
        if !whole.is_empty() || !self.paths {
            return whole;
        }
        // Any nested object may have an id: `user.id` says nothing of what was asked for.
        self.matching(|name| {
            name.rsplit_once('.').is_some_and(|(_, last)| last != "id" && names.contains(&last))
        })
    }

    fn matching(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.names.len()).filter(|&column| is_wanted(&normal(&self.names[column]))).collect()
    }

    /// The columns that have one of `names`, in the order of those.
    pub(crate) fn preferred(&self, names: &[&str]) -> impl Iterator<Item = usize> {
        let mut columns = self.named(names);
        columns.sort_by_key(|&column| {
            let name = self.short_name(column);
            names.iter().position(|&other| other == name)
        });
        columns.into_iter()
    }

    /// Whether only the names are known, as under the `#Fields:` of a W3C log.
    pub(crate) fn has_only_names(&self) -> bool {
        self.rows.is_empty()
    }

    pub(crate) fn is_nested(&self, column: usize) -> bool {
        self.paths && self.names[column].contains(&b'.')
    }

    /// A column's name in its normal form, and of a path only the end. Empty if it has none.
    pub(crate) fn short_name(&self, column: usize) -> String {
        let name = self.names.get(column).map_or_else(String::new, |name| normal(name));
        name.rsplit('.').next().filter(|_| self.paths).unwrap_or(&name).to_owned()
    }

    /// The column that the user gave, by name or by number.
    pub(crate) fn given(&self, name: &str) -> Result<usize, String> {
        let numbers = 1..=if self.paths { 0 } else { self.width as u64 };
        if let Some(number) = decimal(name.as_bytes()).filter(|number| numbers.contains(number)) {
            return Ok(number as usize - 1);
        }
        let (wanted, noun) = (normal(name.as_bytes()), self.noun());
        let mut found = self.matching(|other| other == wanted);
        if found.len() > 1 && self.paths {
            found.retain(|&column| self.names[column] == name.as_bytes());
        }
        match found[..] {
            [column] => Ok(column),
            [] => Err(format!("there is no {noun} {name:?}")),
            _ => Err(format!("several {noun}s are called {name:?}; give a number")),
        }
    }

    /// Like `named`, without those that are known to hold something other than a key.
    pub(crate) fn keys_named(&self, names: &[&str]) -> Vec<usize> {
        let mut columns = self.named(names);
        columns.retain(|&column| !is_never_key(&self.names[column], &self.names));
        columns
    }

    /// What the first rows have in `column`, where they have anything.
    pub(crate) fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        let values = self.rows.iter().filter_map(move |row| row.get(column));
        values.map(Vec::as_slice).filter(|value| !value.is_empty())
    }

    /// How many different values the first rows have in `column`.
    pub(crate) fn distinct(&self, column: usize) -> usize {
        self.values(column).collect::<HashSet<_>>().len()
    }

    /// How many different keys a column has that is named like a key, and whose values repeat.
    pub(crate) fn repeating_keys(&self) -> usize {
        let names = ["key", "keys", "id", "obj_id", "object_id", "object_key"];
        let counts = self.keys_named(&names).into_iter().map(|column| self.distinct(column));
        counts.filter(|count| count * 10 <= self.rows.len() * 9).max().unwrap_or(0)
    }

    /// Names a column for a message, as in `2 ("path")`.
    pub(crate) fn label(&self, column: usize) -> String {
        match self.names.get(column) {
            Some(name) if self.paths => excerpt(name),
            Some(name) => format!("{} ({})", column + 1, excerpt(name)),
            None => (column + 1).to_string(),
        }
    }

    /// Appends the list of columns to `problem`, so that the user can choose one.
    pub(crate) fn with_column_list(&self, problem: &str) -> String {
        let labels: Vec<String> =
            (0..self.width.min(40)).map(|column| self.label(column)).collect();
        format!("{problem}. The {}s are {}", self.noun(), labels.join(", "))
    }
}
