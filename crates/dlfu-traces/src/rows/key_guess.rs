//! Guesses which column is the key.

use std::collections::HashMap;

use super::heading::{Heading, KEY_NAMES, OTHER_KEY_NAMES};
use super::http::columns::{has_cache_key, holds_log_files, sure_target, target};

/// The target of an HTTP request, or else the `plain` key, or else the one column that is named like
/// a key, if there is any.
pub(crate) fn guess_key(heading: &Heading, plain: Option<usize>) -> Result<Option<usize>, String> {
    if let Some(target) = sure_target(heading) {
        return Ok(Some(target));
    }
    let named = |names| {
        let mut columns = heading.keys_named(names);
        columns.retain(|&column| !holds_log_files(heading, column));
        columns
    };
    let tiers = [Vec::from_iter(plain), named(KEY_NAMES), named(OTHER_KEY_NAMES)];
    let noun = heading.noun();
    match tiers.iter().find(|found| !found.is_empty()).map(Vec::as_slice) {
        None => Ok(target(heading)),
        Some(&[column]) => match finer_than(heading, column) {
            None => Ok(Some(column)),
            Some(paths) => Err(format!(
                "one {} in {noun} {} comes with several paths in {noun} {}; choose with --key-column",
                heading.short_name(column),
                heading.label(column),
                heading.label(paths),
            )),
        },
        Some(_) => Err(format!("several {noun}s are named like a key; choose with --key-column")),
    }
}

/// A column of paths that shows an `id` or a `key` to be rather a user's or a worker's.
fn finer_than(heading: &Heading, column: usize) -> Option<usize> {
    let is_finer = |&other: &usize| {
        let is_path = |value: &[u8]| value.starts_with(b"/") || value.starts_with(b"http");
        let pairs = heading.rows.iter().filter_map(|row| Some((row.get(column)?, row.get(other)?)));
        let mut first = HashMap::new();
        let differing = pairs.filter(|&(id, path)| *first.entry(id).or_insert(path) != path);
        !heading.short_name(other).starts_with("refer")
            && heading.values(other).all(is_path)
            && differing.count() * 10 > heading.rows.len()
    };
    match heading.short_name(column).as_str() {
        "id" => (0..heading.width).find(is_finer),
        "key" if !has_cache_key(heading) => target(heading).filter(is_finer),
        _ => None,
    }
}
