//! The program that `cargo xtask` hands its benchmark commands to.

fn main() -> std::process::ExitCode {
    dlfu_bench::cli::main()
}
