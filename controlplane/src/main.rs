//! The `sentinel-controlplane` command.

fn main() -> std::process::ExitCode {
    sentinel_controlplane::main()
}
