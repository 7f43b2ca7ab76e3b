//! iai-callgrind's runner, built here so that its version matches and nothing needs installing.

fn main() -> anyhow::Result<()> {
    iai_callgrind_runner::runner::run()
}
