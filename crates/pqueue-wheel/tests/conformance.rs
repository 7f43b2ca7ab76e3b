//! The conformance kit.

pqueue_testkit::conformance!(pqueue_wheel::Wheel, coarse, numeric);
