//! A report before it has a format. All its strings are plain text, which each renderer escapes.

use anyhow::{Result, anyhow};
use dlfu_sim::chart::Chart;

const CHART_PREFIX: &str = "charts/dlfu-";

pub(super) struct Cell {
    pub(super) text: String,
    pub(super) strong: bool,
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: text.into(), strong: false }
    }
}

pub(super) enum Block {
    Heading(usize, String),
    /// A heading whose section a page may keep folded.
    Fold(String),
    Text(String),
    /// A header and rows. The first column holds labels.
    Table(Vec<String>, Vec<Vec<Cell>>),
    /// With the path of its file.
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

    pub(super) fn fold(&mut self, text: String) {
        self.blocks.push(Block::Fold(text));
    }

    pub(super) fn text(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Text(text.into()));
    }

    /// Adds a table, unless it has no rows.
    pub(super) fn table<T: Into<String>>(
        &mut self,
        header: impl IntoIterator<Item = T>,
        rows: Vec<Vec<Cell>>,
    ) {
        if !rows.is_empty() {
            self.blocks.push(Block::Table(header.into_iter().map(T::into).collect(), rows));
        }
    }

    /// Adds a chart, unless it has no points.
    pub(super) fn chart(&mut self, mut chart: Chart) {
        chart.series.retain(|series| !series.points.is_empty());
        if chart.series.is_empty() {
            return;
        }
        let title = chart.title.to_ascii_lowercase();
        let words =
            title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut name = words.collect::<Vec<_>>().join("-");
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

pub(super) fn is_chart_path(path: &str) -> bool {
    path.starts_with(CHART_PREFIX) && path.ends_with(".svg")
}

pub(super) fn svg(chart: &Chart) -> Result<String> {
    chart.to_svg().map_err(|error| anyhow!("cannot draw {:?}: {error}", chart.title))
}
