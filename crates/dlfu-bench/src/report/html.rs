//! One page that needs no other file.

use anyhow::Result;
use dlfu_sim::table::plain;

use super::document::{Block, Cell, Document, svg};

fn escape(text: &str) -> String {
    plain(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn table(header: &[String], rows: &[Vec<Cell>]) -> String {
    let cell = |cell: &Cell| {
        // Sentences wrap; figures do not.
        let class = if cell.text.chars().count() > 24 { " class=\"words\"" } else { "" };
        let text = escape(&cell.text);
        if cell.strong { format!("<td{class}><b>{text}</b>") } else { format!("<td{class}>{text}") }
    };
    let head: String = header.iter().map(|name| format!("<th>{}", escape(name))).collect();
    let body: String = rows
        .iter()
        .map(|row| format!("<tr>{}\n", row.iter().map(cell).collect::<String>()))
        .collect();
    format!("<div class=\"wide\"><table><thead><tr>{head}<tbody>\n{body}</table></div>\n")
}

pub(super) fn render(document: &Document) -> Result<String> {
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>dlfu benchmark report</title>\n<style>\n{}</style>\n<main>\n",
        include_str!("page.css")
    );
    let mut is_folded = false;
    for block in &document.blocks {
        if matches!(block, Block::Heading(..) | Block::Fold(_)) && std::mem::take(&mut is_folded) {
            page += "</details>\n";
        }
        page += &match block {
            Block::Heading(level, text) => format!("<h{level}>{}</h{level}>\n", escape(text)),
            Block::Fold(text) => {
                is_folded = true;
                format!("<details><summary>{}</summary>\n", escape(text))
            }
            Block::Text(text) => format!("<p>{}</p>\n", escape(text)),
            Block::Table(header, rows) => table(header, rows),
            Block::Chart(_, chart) => format!(
                "<figure role=\"img\" aria-label=\"{}\">{}</figure>",
                escape(&chart.title),
                svg(chart)?.trim()
            ),
        };
    }
    Ok(page + if is_folded { "</details>\n" } else { "" } + "</main>\n</html>\n")
}
