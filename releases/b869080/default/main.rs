//! A program of release b869080 that uses all of the cache's API, and the queues in brief.

#[path = "../lookups.rs"]
mod lookups;
#[path = "../one_thread.rs"]
mod one_thread;
mod queues;
mod snapshots;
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
    snapshots::run();
    queues::run();
}
