use dlfu_sim::table::plain;

use super::document::{Block, Cell, Document};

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

fn cell(cell: &Cell) -> String {
    if cell.strong { format!("**{}**", escape(&cell.text)) } else { escape(&cell.text) }
}

fn line(cells: impl Iterator<Item = String>) -> String {
    format!("| {} |\n", cells.collect::<Vec<_>>().join(" | "))
}

pub(super) fn render(document: &Document) -> String {
    let block = |block: &Block| match block {
        Block::Heading(level, text) => format!("{} {}\n", "#".repeat(*level), escape(text)),
        Block::Fold(text) => format!("### {}\n", escape(text)),
        Block::Text(text) => escape(text) + "\n",
        Block::Chart(path, chart) => format!("![{}]({path})\n", escape(&chart.title)),
        Block::Table(header, rows) => {
            let mut table = line(header.iter().map(|name| escape(name)));
            table += &format!("|---|{}\n", "--:|".repeat(header.len() - 1));
            table.extend(rows.iter().map(|row| line(row.iter().map(cell))));
            table
        }
    };
    document.blocks.iter().map(block).collect::<Vec<_>>().join("\n")
}
