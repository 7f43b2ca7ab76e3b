//! A program of release 929edfb that uses all that this release added to the cache's API. The
//! programs of the release before use the rest.

mod lookups;
mod one_thread;
mod queues;
mod threads;
mod types;

fn main() {
    one_thread::run();
    threads::run();
    lookups::run();
    types::run();
    queues::run();
}
