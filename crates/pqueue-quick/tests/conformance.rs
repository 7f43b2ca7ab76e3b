//! The conformance kit.

pqueue_testkit::conformance!(pqueue_quick::QuickHeap, logarithmic);

mod ranked {
    pqueue_testkit::conformance!(pqueue_quick::RankedHeap, coarse, numeric);
}
