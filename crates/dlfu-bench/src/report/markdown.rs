//! A document as Markdown.

use dlfu_sim::table::plain;

use super::document::{Block, Document};

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in plain(text).chars() {
        match c {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '~' | '$' => escaped.extend(['\\', c]),
            _ => escaped.push(c),
        }
    }
    escaped
}

fn line(cells: &[String]) -> String {
    format!("| {} |\n", cells.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(" | "))
}

/// `folder` leads from the text to the report, whose charts it shows. It is empty or ends in a slash.
pub(super) fn render(document: &Document, folder: &str) -> String {
    let block = |block: &Block| match block {
        Block::Heading(level, text) => format!("{} {}\n", "#".repeat(*level), escape(text)),
        Block::Text(text) => escape(text) + "\n",
        Block::Chart(path, chart) => format!("![{}]({folder}{path})\n", escape(&chart.title)),
        Block::Table(table) | Block::Sortable(table, _) => {
            let rule = |column| if table.has_words(column) { "---|" } else { "--:|" };
            let rules: String = (0..table.header.len()).map(rule).collect();
            let rows: String = table.rows.iter().map(|row| line(row)).collect();
            format!("{}|{rules}\n{rows}", line(&table.header))
        }
    };
    document.blocks.iter().map(block).collect::<Vec<_>>().join("\n")
}
