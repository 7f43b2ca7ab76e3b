//! Runs a check on a thread of its own, so that a hang can be reported and a panic can be kept quiet.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Once};
use std::thread;
use std::time::Duration;

/// A step that takes this long has hung. It allows for valgrind on a busy machine.
const PATIENCE: Duration = Duration::from_secs(if cfg!(test) { 1 } else { 15 });

thread_local! {
    /// On a checking thread, this has the text of the latest panic.
    static LATEST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
}

/// Counts the steps that a check has begun.
#[derive(Default)]
pub(crate) struct Progress(AtomicUsize);

impl Progress {
    pub(crate) fn step(&self) {
        self.0.fetch_add(1, Relaxed);
    }
}

pub(crate) enum Failure {
    Panic(String),
    /// So many steps had begun. The thread cannot be stopped, and runs until the program ends.
    Hang(usize),
}

/// Other threads' panics are printed as before.
fn record_panics() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let keep = |latest: &RefCell<Option<String>>| {
                latest.borrow_mut().as_mut().map(|text| *text = info.to_string())
            };
            _ = LATEST_PANIC.try_with(keep);
            if !IS_QUIET.get() {
                print(info);
            }
        }));
    });
}

/// A panic that aborts the program cannot be reported, so only a repeated try should be quiet.
pub(crate) fn watch(
    is_quiet: bool,
    check: impl Fn(&Progress) + Send + Sync + 'static,
) -> Result<(), Failure> {
    record_panics();
    let (progress, (sender, outcome)) = (Arc::new(Progress::default()), mpsc::channel());
    let shared = Arc::clone(&progress);
    let run = Arc::new(move || {
        IS_QUIET.set(is_quiet);
        LATEST_PANIC.set(Some("a panic without a message".to_owned()));
        let has_failed = panic::catch_unwind(AssertUnwindSafe(|| check(&shared))).is_err();
        IS_QUIET.set(false);
        _ = sender.send(LATEST_PANIC.take().filter(|_| has_failed));
    });
    let on_thread = Arc::clone(&run);
    if thread::Builder::new().spawn(move || on_thread()).is_err() {
        run();
    }
    loop {
        let steps = progress.0.load(Relaxed);
        match outcome.recv_timeout(PATIENCE) {
            Ok(panic) => return panic.map_or(Ok(()), |text| Err(Failure::Panic(text))),
            Err(RecvTimeoutError::Timeout) if progress.0.load(Relaxed) > steps => {}
            Err(_) => return Err(Failure::Hang(steps)),
        }
    }
}

/// Panics if `check` does, or if it hangs. `what` says what the queue was doing.
pub(crate) fn assert_passes(what: &str, check: impl Fn(&Progress) + Send + Sync + 'static) {
    match watch(false, check) {
        Ok(()) => {}
        Err(Failure::Panic(text)) => panic!("the queue fails {what}: {text}"),
        Err(Failure::Hang(step)) => panic!("the queue hangs at step {step} {what}"),
    }
}
