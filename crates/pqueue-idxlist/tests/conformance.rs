//! The conformance kit.

mod wide_links {
    pqueue_testkit::conformance!(pqueue_idxlist::IndexList);
}

mod narrow_links {
    pqueue_testkit::conformance!(pqueue_idxlist::IndexList16);
}
