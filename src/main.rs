#[global_allocator]
static ALLOCATOR: uxnc::cli::Allocator = uxnc::cli::Allocator;

fn main() -> std::process::ExitCode {
    uxnc::cli::main()
}
