//! The tests of both caches. They are one program, so that the generic code is compiled once.

mod all_options;
mod calling_back;
mod calls_of_both_caches;
mod changing_decay;
mod changing_shards;
mod common;
mod departures;
mod either;
mod eviction_order;
mod expiry_and_resizing;
mod figures;
mod forecasts;
mod half_life;
mod iterators;
mod known_faults;
mod learning;
mod loading_cache;
mod loading_on_tokio;
mod lookups;
mod many_loads;
mod map_manners;
mod memory;
mod near_lru;
mod passing_pins;
mod pins;
mod sharding;
mod shared_calls;
mod shared_reads;
mod shrinking;
#[cfg(feature = "serde")]
mod snapshot_deadlines;
#[cfg(feature = "serde")]
mod snapshots;
mod threads;
mod victims_and_entries;
mod waiting_for_loads;
mod ways_to_write;
mod weights_and_costs;
