//! One page that needs no other file.

use anyhow::Result;
use dlfu_sim::table::plain;

use super::document::{Block, Document, Table, slug, svg};

fn escape(text: &str) -> String {
    plain(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// Words are set flush left and figures flush right.
fn table(table: &Table, class: &str, has_words: impl Fn(usize) -> bool) -> String {
    let words: Vec<bool> = (0..table.header.len()).map(has_words).collect();
    let line = |tag: &str, cells: &[String]| -> String {
        let cell = |(text, &has_words): (&String, &bool)| match has_words {
            // Sentences wrap; names do not.
            true if text.chars().count() > 32 => {
                format!("<{tag} class=\"w long\">{}", escape(text))
            }
            true => format!("<{tag} class=w>{}", escape(text)),
            false => format!("<{tag}>{}", escape(text)),
        };
        format!("<tr>{}\n", cells.iter().zip(&words).map(cell).collect::<String>())
    };
    let head = line("th", &table.header);
    let body: String = table.rows.iter().map(|row| line("td", row)).collect();
    format!("<div class=\"{class}\"><table><thead>{head}<tbody>\n{body}</table></div>\n")
}

/// Links to the sections.
fn contents(document: &Document) -> String {
    let link = |block: &Block| match block {
        Block::Heading(2, text) => {
            Some(format!("<a href=\"#{}\">{}</a>\n", slug(text), escape(text)))
        }
        _ => None,
    };
    format!("<nav>\n{}</nav>\n", document.blocks.iter().filter_map(link).collect::<String>())
}

pub(super) fn render(document: &Document) -> Result<String> {
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>dlfu benchmark report</title>\n<style>\n{}</style>\n<main>\n",
        include_str!("page.css")
    );
    for block in &document.blocks {
        page += &match block {
            Block::Heading(1, text) => format!("<h1>{}</h1>\n{}", escape(text), contents(document)),
            Block::Heading(level, text) => {
                format!("<h{level} id=\"{}\">{}</h{level}>\n", slug(text), escape(text))
            }
            Block::Text(text) => format!("<p>{}</p>\n", escape(text)),
            Block::Table(plain) => table(plain, "wide", |column| plain.has_words(column)),
            Block::Sortable(rows, numbers) => {
                table(rows, "wide sortable", |column| !numbers.contains(&column))
            }
            Block::Chart(_, chart) => format!(
                "<figure role=\"img\" aria-label=\"{}\">{}</figure>",
                escape(&chart.title),
                svg(chart)?.trim()
            ),
        };
    }
    Ok(format!("{page}</main>\n<script>\n{}</script>\n</html>\n", include_str!("page.js")))
}
