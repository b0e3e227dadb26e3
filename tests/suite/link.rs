//! Calling the linker: for this machine with the real one, and for others with one that only records its arguments.

use crate::common::{Finish, HELLO, Project};
use object::{Architecture, BinaryFormat, Object, ObjectSymbol};

const CONSOLE_RUNTIME: &str = concat!(env!("OUT_DIR"), "/console.runtime");
const WINDOWS: &str = "x86_64-pc-windows-gnu";
const MSVC: &str = "x86_64-pc-windows-msvc";

fn hello() -> Project {
    let project = Project::new();
    project.write("a.tal", HELLO);
    project
}

/// The words that the linker is given for that target and runtime.
fn linker_arguments(target: &str, flavour: &str, libraries: &str, flags: &[&str]) -> String {
    let project = hello();
    let fingerprint = env!("UXNC_RUNTIME_FINGERPRINT");
    project.write("empty.runtime", format!("uxnc runtime {fingerprint} {target} {flavour}\n{libraries}\n!<arch>\n"));
    project.script("linker", r#"echo "$@" >program.exe"#);
    let mut uxnc = project.uxnc(&["a.tal", "-o", "-", "--target", target, "--runtime", flavour]);
    uxnc.args(["--runtime-lib", "empty.runtime", "--linker", "./linker"]).args(flags).finish().success().stdout()
}

#[test]
fn a_missing_linker_is_named_with_its_package() {
    let project = hello();
    let without_tools = |flags: &[&str]| project.uxnc(flags).arg("a.tal").env("PATH", project.path("")).finish();
    without_tools(&["--runtime-lib", CONSOLE_RUNTIME]).fails_saying(&["`cc`", "install", "--linker"]);
    without_tools(&["--target", WINDOWS])
        .fails_saying(&["`x86_64-w64-mingw32-gcc`", "apt install gcc-mingw-w64-x86-64"]);
    if cfg!(target_arch = "x86_64") {
        let phrases = ["`aarch64-linux-gnu-gcc`", "apt install gcc-aarch64-linux-gnu"];
        without_tools(&["--target", "aarch64-unknown-linux-gnu"]).fails_saying(&phrases);
    }
    without_tools(&["--emit", "obj"]).success();
}

#[test]
fn a_missing_standard_library_is_named_with_its_command() {
    let project = hello();
    let build = |rustc| {
        let mut uxnc = project.uxnc(&["a.tal", "--target", WINDOWS, "--linker", "true"]);
        uxnc.env("RUSTC", rustc).env("UXNC_CACHE", "cache").finish()
    };
    build(project.script("rustc", "echo /no/such/folder")).fails_saying(&["rustup target add x86_64-pc-windows-gnu"]);
    build(project.path("absent")).fails_saying(&["cannot run rustc", "rustup.rs"]);
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn what_sdl_lacks_is_named_with_its_packages() {
    let project = hello();
    project.script("rustc", "echo /");
    project.script("aarch64-linux-gnu-gcc", "");
    project.script("cc", r#"case "$1" in *Xext*) echo "$X11" ;; esac"#);
    let build = |cmake, x11| {
        let mut uxnc = project.uxnc(&["a.tal", "--target", "aarch64-unknown-linux-gnu", "--runtime", "window"]);
        uxnc.env("PATH", project.path("")).env("UXNC_CACHE", "cache").env_remove("RUSTC");
        uxnc.env("CMAKE", cmake).env("X11", x11).finish()
    };
    build("/bin/false", "").fails_saying(&["needs cmake", "apt install cmake"]);
    build("/bin/true", "libXext.so").fails_saying(&["X11 or Wayland", "libx11-dev"]);
    build("/bin/true", "/lib/libXext.so").fails_saying(&["ALSA or PulseAudio", "libasound2-dev"]);
}

/// A project whose mock cargo makes an empty library, and whose mock rustc has every target.
#[cfg(unix)]
fn with_mock_rust(cargo_tree: &str) -> (Project, std::process::Command) {
    let project = hello();
    project.script("rustc", "echo /");
    project.script(
        "cargo",
        &format!(
            r#"[ "$1" != tree ] || {{ {cargo_tree}; exit; }}
            out="$CARGO_TARGET_DIR/{MSVC}/runtime" && mkdir -p "$out" && echo '!<arch>' >"$out/uxnc_archive.lib"
            for word; do :; done; echo "$CARGO_ENCODED_RUSTFLAGS" >"${{word#*libs=}}""#
        ),
    );
    project.script("linker", r#"echo "$@" >program.exe"#);
    let mut uxnc = project.uxnc(&["a.tal", "-o", "-", "--target", MSVC, "--linker", "./linker"]);
    uxnc.env("RUSTC", project.path("rustc")).env("CARGO", project.path("cargo")).env("UXNC_CACHE", "cache");
    (project, uxnc)
}

#[test]
#[cfg(unix)]
fn the_lock_file_is_dropped_only_if_that_helps_and_with_a_warning() {
    // The third argument is the workspace's manifest.
    let only_unlocked = r#"[ ! -e "${3%.toml}.lock" ]"#;
    for (cargo_tree, is_dropped) in [("true", false), ("false", false), (only_unlocked, true)] {
        let (project, mut uxnc) = with_mock_rust(cargo_tree);
        assert_eq!(uxnc.finish().success().stderr().contains("without uxnc's Cargo.lock"), is_dropped);
        let lock = project.path(concat!("cache/", env!("CARGO_PKG_VERSION"), "/build/workspace/Cargo.lock"));
        assert_eq!(lock.exists(), !is_dropped, "{cargo_tree}");
    }
}

#[test]
fn a_failing_linker_is_quoted() {
    let project = hello();
    project.script("linker", "echo 'out of cheese' >&2; exit 3");
    project.uxnc(&["a.tal", "--linker", "./linker"]).finish().fails_saying(&["out of cheese", "exit status: 3"]);
    project.uxnc(&["a.tal", "--linker", "true"]).finish().fails_saying(&["made no executable"]);
}

#[test]
fn a_linker_may_have_arguments_or_spaces_in_its_path() {
    let project = hello();
    project.script("my linker", r#"exec cc "$@""#);
    for linker in ["./my linker", "env cc -O1"] {
        assert_eq!(project.uxnc(&["run", "--linker", linker, "a.tal"]).finish().success().stdout(), "hi\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_static_c_library_the_shared_one_is_used() {
    let project = hello();
    project.script(
        "linker",
        r#"case "$*" in *-print-file-name*) echo libc.a ;; *-static-pie*) exit 1 ;; *) cc "$@" ;; esac"#,
    );
    let run = project.uxnc(&["run", "--linker", "./linker", "a.tal"]).finish().success();
    assert_eq!(run.stdout(), "hi\n");
    assert!(run.stderr().starts_with("warning: the C library has no static edition"));
}

#[test]
fn a_linker_that_takes_no_scripts_will_do() {
    let project = hello();
    project.script("linker", r#"case "$*" in *,-T,*) exit 1 ;; *) cc "$@" ;; esac"#);
    assert_eq!(project.uxnc(&["run", "--linker", "./linker", "a.tal"]).finish().success().stdout(), "hi\n");
}

#[test]
fn a_ready_runtime_must_fit() {
    let project = hello();
    let with_runtime = |path, flags: &[&str]| project.uxnc(&["a.tal", "--runtime-lib", path]).args(flags).finish();
    with_runtime(CONSOLE_RUNTIME, &[]).success();
    assert_eq!(project.command(project.path("a")).finish().success().stdout(), "hi\n");

    with_runtime(CONSOLE_RUNTIME, &["--runtime", "window"]).fails_saying(&["is a console runtime"]);
    with_runtime(CONSOLE_RUNTIME, &["--target", WINDOWS, "--linker", "true"]).fails_saying(&["not a runtime", WINDOWS]);
    let mut of_another_uxnc = std::fs::read(CONSOLE_RUNTIME).unwrap();
    of_another_uxnc["uxnc runtime ".len()] ^= 1;
    project.write("other.runtime", of_another_uxnc);
    with_runtime("other.runtime", &[]).fails_saying(&["not a runtime library of this uxnc"]);
}

#[test]
#[cfg(not(feature = "window"))]
fn a_uxnc_without_sdl_refuses_a_game_and_says_why() {
    let project = Project::new();
    let game = crate::common::repository("roms/meteors.tal");
    project.uxnc(&[]).arg(game).finish().fails_saying(&["feature `window`", "--runtime console"]);
}

#[test]
fn each_target_gets_its_own_kind_of_object() {
    let project = hello();
    for (target, format, architecture, main) in [
        ("x86_64-unknown-linux-gnu", BinaryFormat::Elf, Architecture::X86_64, "main"),
        ("aarch64-unknown-linux-gnu", BinaryFormat::Elf, Architecture::Aarch64, "main"),
        (WINDOWS, BinaryFormat::Coff, Architecture::X86_64, "main"),
        (MSVC, BinaryFormat::Coff, Architecture::X86_64, "main"),
        ("x86_64-apple-darwin", BinaryFormat::MachO, Architecture::X86_64, "_main"),
        ("aarch64-apple-darwin", BinaryFormat::MachO, Architecture::Aarch64, "_main"),
    ] {
        project.uxnc(&["a.tal", "--emit", "obj", "--target", target]).finish().success();
        let bytes = project.read("a.o");
        let object = object::File::parse(&*bytes).unwrap();
        assert_eq!((object.format(), object.architecture()), (format, architecture));
        let globals = object.symbols().filter(|symbol| symbol.is_global());
        let mut globals: Vec<_> = globals.map(|symbol| (symbol.is_undefined(), symbol.name().unwrap())).collect();
        globals.sort();
        assert_eq!(globals, [(false, main), (true, &main.replace("main", "uxnc_main"))], "{target}");
        if let object::File::MachO64(object) = object {
            // Apple's linker refuses an object that does not say what it is for.
            let version = object.build_version().unwrap().unwrap();
            assert_eq!(version.platform.get(object.endian()), object::macho::PLATFORM_MACOS);
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_manuals_link_command_makes_a_program() {
    let project = Project::new();
    project.write("hello.tal", "|100 #6818 DEO #6918 DEO BRK");
    project.write(
        "extra.c",
        "#include <unistd.h>\n__attribute__((constructor)) void first(void) { write(1, \"C \", 2); }",
    );
    let page = std::fs::read_to_string(crate::common::repository("docs/command-line.md")).unwrap();
    let commands = page.split("```").find(|block| block.contains("--emit lib\n")).unwrap();
    let commands = commands.replace("uxnc ", "\"$UXNC\" ").replace("roms/", "");
    let mut shell = project.command("sh");
    shell.env("UXNC", env!("CARGO_BIN_EXE_uxnc")).args(["-ec", commands.strip_prefix("sh").unwrap()]);
    shell.finish().success();
    assert_eq!(project.command(project.path("hello")).finish().success().stdout(), "C hi");
}

#[test]
fn an_object_for_macos_has_no_symbol_inside_the_image() {
    let project = hello();
    project.uxnc(&["a.tal", "--emit", "obj", "--target", "aarch64-apple-darwin"]).finish().success();
    let bytes = project.read("a.o");
    let object = object::File::parse(&*bytes).unwrap();
    let mut defined = Vec::from_iter(object.symbols().filter(|it| it.is_definition()).map(|it| it.name().unwrap()));
    defined.sort_unstable();
    assert_eq!(defined, ["_main", "_uxnc_image"]);
}

#[test]
fn macos_gets_apples_flags_and_frameworks() {
    assert_eq!(
        linker_arguments("aarch64-apple-darwin", "window", "-framework Cocoa -lSystem", &[]),
        "program.o runtime.a -o program.exe -arch arm64 -Wl,-dead_strip -Wl,-S -framework Cocoa -lSystem\n"
    );
    assert!(linker_arguments("x86_64-apple-darwin", "console", "", &[]).contains("-arch x86_64 "));
}

#[test]
fn only_a_windows_game_does_without_a_console() {
    assert!(linker_arguments(WINDOWS, "window", "", &[]).contains(" -mwindows "));
    assert!(linker_arguments(WINDOWS, "console", "", &[]).contains(" -mconsole "));
}

#[test]
fn microsofts_linker_gets_its_own_flags() {
    assert_eq!(
        linker_arguments(MSVC, "window", "kernel32.lib /defaultlib:libcmt", &[]),
        "program.o runtime.a /OUT:program.exe /NOLOGO /SUBSYSTEM:WINDOWS /ENTRY:mainCRTStartup /OPT:REF \
         /INCREMENTAL:NO /Brepro kernel32.lib /defaultlib:libcmt\n"
    );
    assert!(linker_arguments(MSVC, "console", "", &[]).contains(" /SUBSYSTEM:CONSOLE "));
}

#[test]
#[cfg(unix)]
fn microsofts_linker_is_found_in_visual_studio_and_not_by_name() {
    let project = hello();
    let fingerprint = env!("UXNC_RUNTIME_FINGERPRINT");
    project.write("empty.runtime", format!("uxnc runtime {fingerprint} {MSVC} console\n\n!<arch>\n"));
    project.script("link.exe", "echo 'LINK : fatal error LNK1120'; exit 96");
    let mut uxnc = project.uxnc(&["a.tal", "--target", MSVC, "--runtime-lib", "empty.runtime"]);
    uxnc.env("PATH", project.path("")).finish().fails_saying(&["`link.exe`", "Visual Studio", WINDOWS]);
    uxnc.env("VCINSTALLDIR", project.path("")).env("VSINSTALLDIR", project.path(""));
    uxnc.finish().fails_saying(&["LNK1120"]);
}

#[test]
#[cfg(unix)]
fn the_runtime_for_msvc_holds_the_c_library_and_has_microsofts_name() {
    let (_project, mut uxnc) = with_mock_rust("true");
    // This cargo gives its flags in the place of libraries.
    assert!(uxnc.finish().success().stdout().ends_with("-Ctarget-feature=+crt-static\n"));
}

#[test]
#[cfg(target_os = "linux")]
fn labels_are_always_kept_and_what_else_a_debugger_needs_with_g() {
    let project = Project::new();
    // The C file stands for any code that has debug information.
    let extra = project.write("extra.c", "__attribute__((constructor)) void extra(void) {}");
    let linker = format!("cc -g {}", extra.display());
    for (flags, kept) in [(&["--linker", &linker][..], false), (&["--linker", &linker, "-g"], true)] {
        project.build("|100 @my-routine #6118 DEO BRK", flags);
        let bytes = project.read("program");
        let executable = object::File::parse(&*bytes).unwrap();
        let has_symbol = |start| executable.symbols().any(|symbol| symbol.name().unwrap().starts_with(start));
        assert!(has_symbol("my-routine"));
        assert_eq!(has_symbol("memcpy"), kept);
        for section in [".debug_line", ".eh_frame"] {
            assert_eq!(executable.section_by_name(section).is_some(), kept, "{section}");
        }
    }
}
