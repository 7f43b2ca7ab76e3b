//! A report before it has a format. All its strings are plain text, which each renderer escapes.

use std::ops::Range;

use anyhow::{Result, anyhow};
use dlfu_sim::chart::Chart;

const CHART_PREFIX: &str = "charts/dlfu-";

pub(super) struct Table {
    pub(super) header: Vec<String>,
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    /// Whether a column holds words, which are set flush left. The first always does.
    pub(super) fn has_words(&self, column: usize) -> bool {
        column == 0 || self.rows.iter().any(|row| row[column].starts_with(char::is_alphabetic))
    }
}

pub(super) enum Block {
    Heading(usize, String),
    Text(String),
    Table(Table),
    /// A table that a page lets its reader sort and filter, and its columns of numbers.
    Sortable(Table, Range<usize>),
    /// A chart, with the path of its file.
    Chart(String, Chart),
}

#[derive(Default)]
pub(super) struct Document {
    pub(super) blocks: Vec<Block>,
}

impl Document {
    pub(super) fn heading(&mut self, level: usize, text: impl Into<String>) {
        self.blocks.push(Block::Heading(level, text.into()));
    }

    pub(super) fn text(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Text(text.into()));
    }

    /// Adds sentences as one paragraph, unless there are none.
    pub(super) fn paragraph(&mut self, sentences: impl IntoIterator<Item = String>) {
        let sentences: Vec<String> = sentences.into_iter().collect();
        if !sentences.is_empty() {
            self.text(sentences.join(" "));
        }
    }

    /// Adds what `fill` adds under a heading, unless that is nothing.
    pub(super) fn section(&mut self, title: &str, fill: impl FnOnce(&mut Self)) {
        self.heading(2, title);
        let before = self.blocks.len();
        fill(self);
        if self.blocks.len() == before {
            self.blocks.pop();
        }
    }

    /// Adds a table, unless it has no rows.
    pub(super) fn table<T: Into<String>>(
        &mut self,
        header: impl IntoIterator<Item = T>,
        rows: Vec<Vec<String>>,
    ) {
        if !rows.is_empty() {
            let header = header.into_iter().map(T::into).collect();
            self.blocks.push(Block::Table(Table { header, rows }));
        }
    }

    /// Adds a chart, unless it has no points.
    pub(super) fn chart(&mut self, mut chart: Chart) {
        chart.series.retain(|series| !series.points.is_empty());
        if chart.series.is_empty() {
            return;
        }
        let mut name = slug(&chart.title);
        name.truncate(80);
        while self.charts().any(|(path, _)| path == format!("{CHART_PREFIX}{name}.svg")) {
            name.push('_');
        }
        self.blocks.push(Block::Chart(format!("{CHART_PREFIX}{name}.svg"), chart));
    }

    pub(super) fn charts(&self) -> impl Iterator<Item = (&str, &Chart)> {
        self.blocks.iter().filter_map(|block| match block {
            Block::Chart(path, chart) => Some((path.as_str(), chart)),
            _ => None,
        })
    }
}

/// A title as the name of a file or an anchor.
pub(super) fn slug(title: &str) -> String {
    let words = title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_ascii_lowercase()
}

pub(super) fn is_chart_path(path: &str) -> bool {
    path.starts_with(CHART_PREFIX) && path.ends_with(".svg")
}

pub(super) fn svg(chart: &Chart) -> Result<String> {
    chart.to_svg().map_err(|error| anyhow!("cannot draw {:?}: {error}", chart.title))
}
