use dlfu_sim::table::{aligned, grouped};

use super::query::{BYTES, HITS, INSTRUCTIONS, L1, LL, Rows, TAIL, TIME, figure};
use super::servers;
use crate::results::Results;

/// Every row, in a block for each operation and workload, and then the summary for servers.
pub(crate) fn terminal_table(results: &Results) -> String {
    let mut text = String::new();
    let title = |id: &crate::case::Id| match id.threads {
        1 => format!("{} / {} / {}", id.suite, id.operation, id.workload),
        threads => format!("{} / {} / {} / {threads} threads", id.suite, id.operation, id.workload),
    };
    for (title, rows) in Rows::of(results).by(title) {
        let has_tail = rows.0.iter().any(|row| row.ns_p999.is_some());
        let header = [&title, "size", "Mop/s", "ns/op", "±"]
            .into_iter()
            .chain(has_tail.then_some("p99.9 ns"))
            .chain(["instr", "L1 miss", "LL miss", "bytes", "hit %", ""]);
        let mut lines = vec![header.map(String::from).collect()];
        for (size, rows) in rows.by(|id| id.size) {
            let fastest = rows.fastest();
            for row in rows.0 {
                let mut line = vec![format!("  {}", row.id.contender()), grouped(size as u64)];
                line.extend(
                    [row.ns_per_op.map(|ns| 1e3 / ns), (TIME.of)(row), row.ns_mad].map(figure),
                );
                line.extend(has_tail.then(|| figure((TAIL.of)(row))));
                line.extend(
                    [INSTRUCTIONS, L1, LL, BYTES, HITS].map(|metric| figure((metric.of)(row))),
                );
                let note = row.note.as_deref().unwrap_or("");
                let remarks = [
                    (fastest.contains(&row), if fastest.len() > 1 { "tie" } else { "fastest" }),
                    (note.contains("cut off"), "cut off"),
                    (note.contains("not run"), "too large"),
                    (note.contains("failed"), "FAILED"),
                ];
                line.push(
                    remarks
                        .iter()
                        .filter(|remark| remark.0)
                        .map(|remark| remark.1)
                        .collect::<Vec<_>>()
                        .join(", "),
                );
                lines.push(line);
            }
        }
        text += &aligned(&lines, 1);
        text.push('\n');
    }
    text + &servers::terminal_summary(results)
}
