//! Release b869080 had no default features, so a program that turned them off still had the
//! system's clock and `dlfu::sync`.

#[path = "../lookups.rs"]
mod lookups;
#[path = "../one_thread.rs"]
mod one_thread;
#[path = "../threads.rs"]
mod threads;
#[path = "../time.rs"]
mod time;
#[path = "../types.rs"]
mod types;

fn main() {
    one_thread::run();
    threads::run();
    lookups::run();
    time::run();
    types::run();
}
