//! Gungraun's runner, built here so that its version matches and nothing needs installing.

fn main() -> anyhow::Result<()> {
    gungraun_runner::runner::run()
}
