//! The conformance kit.

pqueue_testkit::conformance!(pqueue_quick::QuickHeap);
