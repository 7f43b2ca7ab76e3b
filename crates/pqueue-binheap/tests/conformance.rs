//! The conformance kit.

pqueue_testkit::conformance!(pqueue_binheap::BinHeap, logarithmic);
