//! The sentences before and after the tables.

use std::time::Duration;

use dlfu_sim::Setup;
use dlfu_sim::table::{grouped, plain};

use super::cautions::cautions;
use super::units::{amount, duration, megabytes};
use crate::advice::{Advice, Choice, Lru, Reason};
use crate::replay::{Case, Report};
use crate::run::Run;
use crate::trace_stats::TraceStats;

/// Capacities that differ by less than this share are taken for the same, since searches are rough.
const SAME_MEMORY: f64 = 0.05;

fn about(stats: &TraceStats) -> &'static str {
    if stats.share < 1.0 { "about " } else { "" }
}

pub(super) fn summary(report: &Report) -> String {
    let (stats, about) = (&report.stats, about(&report.stats));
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
    text + ".\n"
}

pub(super) fn ceiling(stats: &TraceStats, case: &Case) -> String {
    let Some(ceiling) = &case.ceiling else { return String::new() };
    let most = 100.0 * ceiling.hit_ratio();
    let mut text = format!("The most that any cache could hit is {}{most:.2} %", about(stats));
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
    if case.is_sampled() {
        text += "Hit ratios are estimated from a sample of the keys, ± two standard errors; --sample 1 is exact.\n";
    }
    text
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
    format!("let cache = dlfu::sync::Cache::builder({capacity}){options}.build()?;\n")
}

fn size(choice: &Choice) -> String {
    let Choice { run, reason, memory, .. } = choice;
    let size = amount(run.setup.capacity as u64, &run.setup);
    let hits = format!("{} hits {:.2} %", run.policy, 100.0 * run.hit_ratio());
    let total = memory.as_ref().map(|memory| megabytes(memory.total()));
    let mut text = match *reason {
        Reason::NearCeiling => format!(
            "Recommended size: {}, where {hits}. No larger cache gains more than a point.\n",
            total.as_ref().unwrap_or(&size)
        ),
        Reason::Target => format!("With {size}, {hits}.\n"),
        Reason::Knee => format!(
            "More memory stops paying at {size}, where {hits}: each doubling gains under a point.\n"
        ),
        Reason::StillPays { footprint } => format!(
            "More memory still pays at {size}, where {hits}; it stops by {}, when all keys fit.\n",
            amount(footprint, &run.setup)
        ),
    };
    if let Some((memory, total)) = memory.as_ref().zip(total) {
        let overhead = format!("an assumed overhead of {} bytes", memory.overhead);
        text += &match run.setup.by_size {
            true => format!(
                "{total} is a capacity of {size}, and {overhead} for each of up to {} entries.\n",
                grouped(memory.entries)
            ),
            false => format!(
                "That takes about {total}, with values of the mean size and {overhead} for each.\n"
            ),
        };
    }
    text
}

fn against_lru(choice: &Choice) -> String {
    let own = choice.run.setup.capacity;
    let saving = |theirs: usize| (own as f64 / theirs as f64 - 1.0).abs();
    match choice.lru {
        Some(Lru::Capacity(theirs)) if saving(theirs) > SAME_MEMORY => format!(
            "For the same hits LRU needs {}: dlfu needs {:.0} % {} memory.\n",
            amount(theirs as u64, &choice.run.setup),
            100.0 * saving(theirs),
            if own < theirs { "less" } else { "more" }
        ),
        Some(_) => "For the same hits LRU needs about as much memory: a tie.\n".to_owned(),
        None => String::new(),
    }
}

fn hits_or_bytes(plain: &Run, for_bytes: &Run, stats: &TraceStats) -> String {
    let figures = format!(
        "{:.2} % of the bytes against {:.2} %, and {:.2} % of the requests against {:.2} %",
        100.0 * for_bytes.byte_hit_ratio(),
        100.0 * plain.byte_hit_ratio(),
        100.0 * for_bytes.hit_ratio(),
        100.0 * plain.hit_ratio()
    );
    let cost_by = ".cost_by(|_, value| value.len() as f64)";
    let verdict = match (for_bytes.leads_in_bytes(plain, stats), plain.leads_in_hits(for_bytes)) {
        (true, true) => format!("Take plain dlfu for hits, and add {cost_by} for bytes"),
        (true, false) => format!("Add {cost_by}, which gains bytes at no clear cost in hits"),
        (false, _) if for_bytes.leads_in_hits(plain) => format!("Add {cost_by}, which gains hits"),
        (false, _) if plain.setup.sample < 1.0 => {
            return "A sample cannot tell whether cost_by gains bytes; --sample 1 can.\n"
                .to_owned();
        }
        (false, _) => "Take plain dlfu, since cost_by gains no bytes beyond noise".to_owned(),
    };
    format!("{verdict}.\nWith cost_by it hits {figures}.\n")
}

pub(super) fn conclusion(stats: &TraceStats, case: &Case) -> String {
    let Some(advice) = &case.advice else { return String::new() };
    let mut text = match advice {
        Advice::NoSizeHelps if case.ceiling.is_some_and(|ceiling| ceiling.hits == 0) => {
            "No read could hit, so no cache would help.\n".to_owned()
        }
        Advice::NoSizeHelps => {
            "Under 1 % of the reads could hit, so no cache would help much.\n".to_owned()
        }
        Advice::Unsure => {
            "This sample is too small to advise from; take a larger one.\n".to_owned()
        }
        Advice::Take(choice) => {
            let for_bytes =
                choice.for_bytes.as_ref().map(|run| hits_or_bytes(&choice.run, run, stats));
            size(choice) + &against_lru(choice) + &for_bytes.unwrap_or_default()
        }
    };
    text.extend(stats.span().map(|span| format!("The log spans {}.\n", duration(span))));
    text.extend(cautions(stats, case).iter().map(|caution| format!("Caution: {caution}.\n")));
    let run = case.choice().map(|choice| &choice.run).filter(|run| run.is("dlfu"));
    if run.is_some() && stats.longest_time_to_live > 0.0 {
        text += "// Insert each entry with the time to live that it has in the log.\n";
    }
    text.extend(run.map(|run| builder_call(&run.setup)));
    format!("\n{text}")
}
