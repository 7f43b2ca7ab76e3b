//! The conformance kit.

pqueue_testkit::conformance!(pqueue_fifo::Fifo, coarse);
