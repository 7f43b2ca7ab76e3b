//! A document as text for a terminal.

use dlfu_sim::table::plain;

use super::document::{Block, Document, Table};

const WIDTH: usize = 100;

fn length(text: &str) -> usize {
    text.chars().count()
}

fn shortened(text: &str, width: usize) -> String {
    match length(text) > width {
        true => text.chars().take(width - 1).chain(['…']).collect(),
        false => text.to_owned(),
    }
}

fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in plain(text).split(' ') {
        match lines.last_mut().filter(|line| length(line) + 1 + length(word) <= WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(shortened(word, WIDTH)),
        }
    }
    lines.join("\n") + "\n"
}

/// Narrows the widest columns of words, to no less than `least`, until all fit. Returns whether
/// they do.
fn squeeze(widths: &mut [usize], words: &[bool], gap: usize, least: usize) -> bool {
    while widths.iter().sum::<usize>() + gap * (widths.len() - 1) > WIDTH {
        let narrowable =
            widths.iter_mut().zip(words).filter(|(width, words)| **words && **width > least);
        let Some((widest, _)) = narrowable.max() else { return false };
        *widest -= 1;
    }
    true
}

fn table(table: &Table) -> String {
    let lines = [&table.header].into_iter().chain(&table.rows);
    let lines: Vec<Vec<String>> =
        lines.map(|line| line.iter().map(|cell| plain(cell)).collect()).collect();
    let columns = 0..table.header.len();
    let words: Vec<bool> = columns.clone().map(|column| table.has_words(column)).collect();
    let width = |column: usize| lines.iter().map(|line| length(&line[column])).max().unwrap_or(0);
    let mut widths: Vec<usize> = columns.map(width).collect();
    // Long names give way first, then the gaps, and then shorter names.
    let gap = if squeeze(&mut widths, &words, 2, 18) { "  " } else { " " };
    squeeze(&mut widths, &words, gap.len(), 8);
    let line = |line: &Vec<String>| {
        let cell = |((text, &width), &has_words): ((&String, &usize), &bool)| match has_words {
            true => format!("{:<width$}", shortened(text, width)),
            false => format!("{text:>width$}"),
        };
        let cells: Vec<String> = line.iter().zip(&widths).zip(&words).map(cell).collect();
        shortened(cells.join(gap).trim_end(), WIDTH) + "\n"
    };
    lines.iter().map(line).collect()
}

/// No line is wider than 100 columns. Charts are left out.
pub(super) fn render(document: &Document) -> String {
    let block = |block: &Block| match block {
        Block::Heading(_, text) => format!("\n{}", wrapped(text)),
        Block::Text(text) => wrapped(text),
        Block::Table(rows) | Block::Sortable(rows, _) => table(rows) + "\n",
        Block::Chart(..) => String::new(),
    };
    document.blocks.iter().map(block).collect()
}
