//! The `dump406` program.

fn main() -> std::process::ExitCode {
    dump406::main()
}
