//! Running programs for Windows.

use super::{Finish, Project};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Once;

/// Rust's standard library takes random numbers from this function of Windows 10, which wine 8 lacks.
const PROCESS_PRNG: &str = "#include <windows.h>
    #include <ntsecapi.h>
    __declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return RtlGenRandom(data, size); }";

/// The folder of the Windows that all tests share. Its desktop has no display.
fn prefix() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("wine")
}

/// A command in `project` for `wine`, or for a program that starts it.
pub fn command(project: &Project, program: &str) -> Command {
    let wine = |program| {
        let mut command = project.command(program);
        command.env("WINEPREFIX", prefix()).env("WINEDEBUG", "-all").env_remove("TMPDIR");
        command.env("WINEDLLOVERRIDES", "mscoree,mshtml=").env("LC_ALL", "C.UTF-8");
        command
    };
    // Wine's services write where the program that starts them does, so they are started apart and kept.
    static SERVICES: Once = Once::new();
    SERVICES.call_once(|| {
        fs::create_dir_all(prefix()).unwrap();
        let quietly = |command: &mut Command| command.stdout(Stdio::null()).stderr(Stdio::null()).status();
        // This fails if the server is there already.
        quietly(wine("wineserver").arg("-p120")).unwrap();
        assert!(quietly(&mut wine("wineboot")).unwrap().success());
        let library = prefix().join("drive_c/windows/system32/bcryptprimitives.dll");
        if !library.exists() {
            let mut compiler = project.command("x86_64-w64-mingw32-gcc");
            compiler.args(["-shared", "-x", "c", "-", "-o"]).arg(library);
            compiler.finish_with_input(PROCESS_PRNG.as_bytes()).success();
        }
    });
    wine(program)
}
