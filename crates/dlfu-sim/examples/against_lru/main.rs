//! Compares the default cache with an exact LRU on generated service workloads.
//!
//! `docs/policy.md` describes the workloads, and has the results.

// The modules share their items with each other, and nothing else can reach them.
#![allow(unreachable_pub)]

mod caches;
mod lru;
mod replay;
mod source;
#[cfg(test)]
mod tests;
mod workload;

use std::error::Error;
use std::path::PathBuf;

use clap::Parser;
use dlfu_sim::chart::{Chart, Look, Series};

use caches::Policy;
use replay::{Comparison, Distribution, Tally};

const PERCENTILES: [f64; 7] = [0.0, 1.0, 5.0, 25.0, 50.0, 75.0, 95.0];

/// Compares the default cache with an exact LRU on generated service workloads.
#[derive(Parser)]
struct Options {
    /// The seed of the first workload
    #[arg(long, default_value_t = 1_000_000)]
    first: u32,
    /// The number of workloads
    #[arg(long, default_value_t = 1_000, value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
    /// How many of the worst workloads to describe
    #[arg(long, default_value_t = 3)]
    worst: usize,
    /// Also run a cache whose model values the worst entries highest, to show what the guard does
    #[arg(long)]
    inverted: bool,
    /// Draw the distribution in this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

fn print_distribution(comparisons: &[Comparison]) {
    let heading = PERCENTILES.map(|percent| match percent {
        0.0 => format!("{:>8}", "worst"),
        _ => format!("{percent:>6} %"),
    });
    println!("{:10}{}{:>8}{:>13}", "", heading.concat(), "mean", "worst phase");
    for (calls, select) in [("all calls", Tally::all as fn(_) -> _), ("reads", Tally::reads)] {
        let leads = Distribution::new(comparisons, select);
        let row = PERCENTILES.map(|percent| format!("{:+8.2}", leads.percentile(percent)));
        println!("{calls:10}{}{:+8.2}{:+13.2}", row.concat(), leads.mean(), leads.worst_phase);
    }
}

/// Describes the `count` workloads that are lowest by `lead`.
fn print_worst(comparisons: &mut [Comparison], count: usize, lead: impl Fn(&Comparison) -> f64) {
    comparisons.sort_by(|a, b| lead(a).total_cmp(&lead(b)));
    comparisons.iter().take(count).for_each(|comparison| println!("{comparison}"));
}

fn series(index: usize, name: &str, comparisons: &[Comparison]) -> Series {
    let leads = Distribution::new(comparisons, Tally::all);
    let percents = [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 50.0, 65.0, 80.0, 90.0];
    let points = percents.map(|percent| (percent, leads.percentile(percent)));
    Series { name: name.to_owned(), look: Look::other(index), points: points.into() }
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse();
    let first = u64::from(options.first);
    let seeds = first..first + u64::from(options.seeds);
    let policies = [("the default", Policy::Default), ("an inverted model", Policy::Inverted)];
    let mut drawn = Vec::new();
    for (name, policy) in policies.into_iter().take(1 + usize::from(options.inverted)) {
        let mut comparisons = Comparison::of_seeds(seeds.clone(), policy);
        println!("Points of hit ratio above LRU with {name}, on the seeds {seeds:?}:");
        print_distribution(&comparisons);
        if options.worst > 0 {
            println!("\nThe worst workloads:");
            print_worst(&mut comparisons, options.worst, |it| it.lead(Tally::all));
            println!("\nThe workload with the worst phase:");
            print_worst(&mut comparisons, 1, |it| it.least_lead(Tally::all));
        }
        println!();
        drawn.push(series(drawn.len(), name, &comparisons));
    }
    if let Some(file) = options.chart {
        let chart = Chart {
            title: format!("Lead over LRU on {} generated workloads", options.seeds),
            x_label: "percentile of the workloads, worst first".to_owned(),
            y_label: "points of hit ratio above LRU".to_owned(),
            log_y: false,
            series: drawn,
        };
        std::fs::write(&file, chart.to_svg()?)
            .map_err(|error| format!("cannot write {}: {error}", file.display()))?;
    }
    Ok(())
}
