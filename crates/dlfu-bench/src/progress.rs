//! Progress on standard error: a bar on a terminal, and a few lines anywhere else.

use std::sync::atomic::{AtomicUsize, Ordering};

use indicatif::{ProgressBar, ProgressStyle};

use crate::case::Id;

const LINES: usize = 4;

pub(crate) struct Progress {
    bar: ProgressBar,
    done: AtomicUsize,
    cases: usize,
}

impl Progress {
    pub(crate) fn new(phase: &'static str, cases: usize) -> Self {
        let style =
            ProgressStyle::with_template("{prefix} {bar:24} {pos}/{len} {elapsed} {wide_msg}");
        let bar = ProgressBar::new(cases as u64).with_prefix(phase);
        if bar.is_hidden() {
            eprintln!("{phase} {cases} cases");
        }
        let bar = bar.with_style(style.expect("the template is valid"));
        Self { bar, done: AtomicUsize::new(0), cases }
    }

    /// Shows `id` while `work` runs.
    pub(crate) fn during<T>(&self, id: &Id, work: impl FnOnce() -> T) -> T {
        let Self { bar, cases, .. } = self;
        bar.set_message(id.to_string());
        let outcome = work();
        bar.inc(1);
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        if bar.is_hidden() && done * LINES / cases > (done - 1) * LINES / cases {
            eprintln!("  {done} of {cases} after {} s", bar.elapsed().as_secs());
        }
        outcome
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
