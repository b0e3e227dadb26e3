fn main() -> std::process::ExitCode {
    uxnc::cli::main()
}
