//! The conformance kit.

mod sorted {
    pqueue_testkit::conformance!(pqueue_vector::SortedVec);
}

mod unsorted {
    pqueue_testkit::conformance!(pqueue_vector::ScanVec);
}
