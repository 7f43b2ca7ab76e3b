//! The sentences before and after the tables.

use std::time::Duration;

use dlfu_sim::Setup;
use dlfu_sim::table::{grouped, plain};

use crate::advice::{Advice, Lru, Reason};
use crate::replay::{Report, Summary};

/// Capacities that differ by less than this share are taken for the same.
const SAME_MEMORY: f64 = 0.02;

pub(super) fn summary(report: &Report, is_sampled: bool) -> String {
    let Some(Summary { stats, ceiling }) = &report.summary else { return String::new() };
    let about = if stats.share < 1.0 { "about " } else { "" };
    let mut text = format!(
        "{}: {} requests, {about}{} distinct keys, {about}{} of them seen once",
        plain(&report.name),
        grouped(stats.requests),
        grouped(stats.keys),
        grouped(stats.seen_once)
    );
    if stats.changes > 0 {
        text += &format!("; {} writes and deletes", grouped(stats.changes));
    }
    text += &format!(
        ".\nThe most that any cache could hit is {about}{:.2} %",
        100.0 * ceiling.hit_ratio()
    );
    if let Some(bytes) = ceiling.byte_hit_ratio {
        text += &format!(", or {:.2} % of the bytes", 100.0 * bytes);
    }
    if ceiling.requests < stats.requests {
        text += &format!(
            ", after a warm-up of {} requests",
            grouped(stats.requests - ceiling.requests)
        );
    }
    text += ".\n";
    if is_sampled {
        text += "Hit ratios are estimated from a sample of the keys, ± two standard errors; --sample 1 is exact.\n";
    }
    text
}

fn amount(capacity: u64, setup: &Setup) -> String {
    let unit = match (setup.by_size, capacity) {
        (true, _) => "bytes",
        (false, 1) => "entry",
        (false, _) => "entries",
    };
    format!("{} {unit}", grouped(capacity))
}

fn builder_call(setup: &Setup) -> String {
    let capacity = grouped(setup.capacity as u64).replace(',', "_");
    let mut options = String::new();
    if setup.by_size {
        options += ".weigher(|_, value: &Vec<u8>| value.len() as u64)";
    }
    match setup.time_to_live.filter(|&time| time < Duration::MAX) {
        Some(time) if time.subsec_nanos() == 0 => {
            options += &format!(".time_to_live(Duration::from_secs({}))", time.as_secs())
        }
        Some(time) => {
            options += &format!(".time_to_live(Duration::from_secs_f64({}))", time.as_secs_f64())
        }
        None => {}
    }
    format!("dlfu::sync::Cache::builder({capacity}){options}.build()?")
}

pub(super) fn conclusion(report: &Report) -> String {
    let Some(Advice { run, reason, lru }) = &report.advice else { return String::new() };
    let own = run.setup.capacity as u64;
    let size = amount(own, &run.setup);
    let hits = format!("{} hits {:.2} %", run.policy, 100.0 * run.hit_ratio());
    let mut text = match *reason {
        _ if report.summary.as_ref().is_some_and(|summary| summary.ceiling.hits == 0) => {
            return "\nNo read could hit, so no cache would help.\n".to_owned();
        }
        Reason::Unsure => {
            return "\nThis sample is too small to advise from; take a larger one.\n".to_owned();
        }
        Reason::Target => format!("\nWith {size}, {hits}.\n"),
        Reason::Knee => {
            format!(
                "\nMore memory stops paying at {size}, where {hits}: each doubling gains under a point.\n"
            )
        }
        Reason::StillPays { footprint } => format!(
            "\nMore memory still pays at {size}, where {hits}; it stops by {}, when all keys fit.\n",
            amount(footprint, &run.setup)
        ),
    };
    match *lru {
        Some(Lru::Capacity(theirs)) if (own as f64 / theirs as f64 - 1.0).abs() > SAME_MEMORY => {
            text += &format!(
                "For the same hits LRU needs {}: dlfu needs {:.0} % {} memory.\n",
                amount(theirs as u64, &run.setup),
                100.0 * (own as f64 / theirs as f64 - 1.0).abs(),
                if own < theirs as u64 { "less" } else { "more" }
            );
        }
        Some(_) => text += "For the same hits LRU needs about as much memory: a tie.\n",
        None => {}
    }
    if run.is("dlfu") {
        text += &format!("let cache = {};\n", builder_call(&run.setup));
    }
    text
}
