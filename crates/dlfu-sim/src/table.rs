//! Tables for a terminal.

/// `value` with commas between the thousands.
pub fn grouped(value: u64) -> String {
    let digits = value.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `text` with its control characters spelled out, so that it cannot steer a terminal.
pub fn plain(text: &str) -> String {
    let spell = |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(spell).collect()
}

/// Lines up `rows`. The first `labels` columns are set flush left, the others flush right.
pub fn aligned(rows: &[Vec<String>], labels: usize) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = plain(cell).chars().count().max(*width);
        }
    }
    let line = |row: &Vec<String>| -> String {
        let cells = row.iter().map(|cell| plain(cell)).zip(&widths).enumerate();
        let pad = |(column, (cell, &width)): (usize, (String, &usize))| match column < labels {
            true => format!("{cell:<width$}"),
            false => format!("{cell:>width$}"),
        };
        cells.map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
