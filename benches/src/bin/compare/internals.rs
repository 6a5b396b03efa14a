//! Runs one job of `compare`, in a build with `hecs-internals`.

#[allow(dead_code, reason = "`compare` uses the rest")]
mod job;

use clap::Parser;

#[derive(Parser)]
struct Options {
    #[arg(long)]
    only: job::Section,
    #[arg(long)]
    job: usize,
}

fn main() {
    let Options { only, job } = Options::parse();
    job::work(only, job);
}
