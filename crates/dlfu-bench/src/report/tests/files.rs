use super::*;
use crate::report::document::{Block, Document};
use crate::report::{GENERATED_SECTIONS, compare, every_row, screen};

#[test]
fn the_summary_of_a_full_run_is_short_and_the_page_has_every_row() {
    let results = full_run();
    let text = file(&results, "report.md");
    assert!(text.lines().count() <= 150, "{text}");
    assert_has(&text, "1.4826");
    assert_has(&text, "| hit ratio (%) | small | medium | large |");
    let page = file(&results, "report.html");
    let table = page.split_once("class=\"wide sortable\"").unwrap().1;
    assert_eq!(table.matches("<tr><td").count(), results.rows.len());
}

#[test]
fn every_cell_of_a_table_in_the_docs_has_one_figure() {
    for (_, name, section) in GENERATED_SECTIONS {
        let mut document = Document::default();
        section(&mut document, &full_run());
        assert!(!document.blocks.is_empty(), "{name}");
        for block in &document.blocks {
            let Block::Table(table) = block else { continue };
            for column in (0..table.header.len()).filter(|&column| !table.has_words(column)) {
                let mut cells = table.rows.iter().map(|row| &row[column]);
                assert_eq!(cells.find(|cell| cell.contains([' ', '/'])), None, "{name}");
            }
        }
    }
}

#[test]
fn the_main_comparisons_take_just_their_sizes() {
    let mut results = full_run();
    for row in results.rows.iter_mut().filter(|row| row.id.subject == "binheap") {
        row.ns_per_op = Some(match row.id.size {
            1_000_000 => 800.0,
            500_000 => 500.0,
            _ => 100.0,
        });
    }
    let text = file(&results, "report.md");
    let sizes = "pull-push at 1,000, 30,000 and 1,000,000 entries";
    assert_has(&text, &format!("| std-binaryheap | {sizes} | 1.60 |"));
    assert_has(&text, &format!("| radix-heap | {sizes} | 3.20 |"));
    assert_has(&text, &format!("| quickheap (no keys) | {sizes} | 20.0 |"));
    assert_has(&text, "| std-binaryheap | dijkstra-random at 500,000 entries | 4.00 |");
    assert_has(&text, "| priority-queue | timers by key at 100,000 entries | 0.50 |");
    results.rows.retain(|row| row.id.size != 30_000);
    assert!(!file(&results, "report.md").contains("pull-push at"));
}

#[test]
fn a_file_of_schema_1_renders() {
    let results = fixture();
    assert_has(&screen(&results), "cdlist: zipf 30,000 ≥3,528");
    assert_has(&every_row(&results), "cdlist dlfu:t=4 30,000 ≥3,528");
    assert_has(&file(&results, "report.md"), "| cdlist | ≥24.9 | ≥24.9 |");
}

#[test]
fn a_name_stays_text_in_every_format() {
    let name = "<b>=1+1|x</script>";
    let mut rows = case(["queue", name, "ops"], 9, &BACKENDS);
    rows.extend(case(["cache", name, "hit-ratio"], 9, &CACHES));
    rows.push(row(ZIPF, 9, name, 1.0));
    let output = Output::new(&run(rows), Path::new("out")).unwrap();
    assert_eq!(output.files.len(), 3, "the Markdown, the page and a chart");
    for (path, text) in &output.files {
        assert!(text.contains("&lt;b&gt;=1+1"), "{path:?}");
        assert!(!text.contains("<b>") && !text.contains("x</script>"), "{path:?}");
    }
    assert!(!output.files[0].1.contains("1|x"));
}

#[test]
fn the_check_notices_a_change_and_a_run_without_rows_still_renders() {
    let (folder, mut results) = (tempfile::tempdir().unwrap(), fixture());
    let output = |results: &Results| Output::new(results, folder.path()).unwrap();
    output(&results).write().unwrap();
    output(&results).check().unwrap();
    results.rows.clear();
    assert!(output(&results).check().is_err());
    output(&results).write().unwrap();
    assert_eq!(folder.path().join("charts").read_dir().unwrap().count(), 0);
    assert_has(&screen(&results), "0 rows");
}

#[test]
fn a_comparison_shows_changes_beyond_the_spread_only() {
    let (before, mut after) = (fixture(), fixture());
    after.rows[0].ns_per_op =
        before.rows[0].ns_per_op.zip(before.rows[0].ns_mad).map(|(ns, mad)| ns + mad);
    assert!(!compare(&before, &after).contains('%'));
    after.rows[0].ns_per_op = before.rows[0].ns_per_op.map(|ns| 2.0 * ns);
    assert!(compare(&before, &after).contains("+100.0 %"));
}
