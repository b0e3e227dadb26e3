//! Programs built for other systems, run under emulation. `make cross-test` installs the tools and runs these.

#![cfg(target_os = "linux")]

use crate::common::{Background, Display, ECHO, Finish, Finished, PRINT_NOTE, Project, eventually, repository, wine};
use object::LittleEndian;
use object::pe::{IMAGE_SUBSYSTEM_WINDOWS_CUI, IMAGE_SUBSYSTEM_WINDOWS_GUI};
use object::read::pe::{ImageOptionalHeader, PeFile64};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const CLOCK: &str = "2026-03-14T15:09:26";

#[derive(Clone, Copy, PartialEq)]
enum Foreign {
    Aarch64,
    Windows,
}

impl Foreign {
    /// Builds `source` in `project`, and returns the command that runs it there.
    fn build(self, project: &Project, source: &Path, flags: &[&str]) -> Command {
        let (target, mut command) = match self {
            Self::Aarch64 => ("aarch64-unknown-linux-gnu", project.command("qemu-aarch64")),
            Self::Windows => ("x86_64-pc-windows-gnu", wine::command(project, "wine")),
        };
        let mut uxnc = project.uxnc_with_players(&["--target", target, "-o", "foreign.exe"]);
        uxnc.args(flags).arg(source).finish().success();
        command.arg(project.path("foreign.exe"));
        command
    }

    /// Holds every benchmark and tricky program against this machine's interpreter.
    fn check_programs(self) {
        let folders = ["roms/bench", "tests/programs/tricky"].map(|folder| fs::read_dir(repository(folder)).unwrap());
        let mut sources: Vec<PathBuf> = folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
        sources.retain(|path| path.extension().is_some_and(|extension| extension == "tal"));
        assert!(sources.len() >= 24);
        sources.push(repository("roms/meteors.tal"));
        for source in sources {
            let (here, there) = (Project::new(), Project::new());
            let mut reference = here.command(here.build_file(&source, &["--runtime", "console"]));
            let expected = observe(&here, reference.env("UXNC_ENGINE", "interpreter"));
            let found = observe(&there, &mut self.build(&there, &source, &["--runtime", "console"]));
            assert_eq!(found.finished.0, expected.finished.0, "{}", source.display());
            assert!(found.media == expected.media, "{}: the screen or sound differs", source.display());
            if source.parent().unwrap().ends_with("bench") {
                assert!(found.interpreted * 100 < expected.interpreted, "{} was interpreted", source.display());
            }
        }
    }
}

struct Observed {
    finished: Finished,
    media: [Vec<u8>; 2],
    interpreted: u64,
}

fn observe(project: &Project, command: &mut Command) -> Observed {
    command.env("UXNC_CLOCK", CLOCK).env("UXNC_FRAMES", "60").env("UXNC_STATS", "stats");
    let finished = command.env("UXNC_SCREENSHOT", "s.ppm").env("UXNC_WAV", "s.wav").finish();
    assert!(project.path("stats").exists(), "{command:?} did not finish: {finished:?}");
    let stats: serde_json::Value = serde_json::from_slice(&project.read("stats")).unwrap();
    let media = [project.read("s.ppm"), project.read("s.wav")];
    Observed { finished, media, interpreted: stats["interpreted"].as_u64().unwrap() }
}

/// The subsystem of the last Windows executable built, and whether it has resources.
fn windows_header(project: &Project) -> (u16, bool) {
    let bytes = project.read("foreign.exe");
    let file = PeFile64::parse(&*bytes).unwrap();
    let resources = file.data_directory(object::pe::IMAGE_DIRECTORY_ENTRY_RESOURCE);
    // MinGW may add a manifest of its own, which is far smaller than an icon.
    (file.nt_headers().optional_header.subsystem(), resources.is_some_and(|found| found.size.get(LittleEndian) > 2000))
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn programs_run_on_aarch64() {
    Foreign::Aarch64.check_programs();
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn programs_run_on_windows() {
    Foreign::Windows.check_programs();
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_windows_console_program_passes_bytes_unchanged() {
    let project = Project::new();
    let mut echo = Foreign::Windows.build(&project, &project.write("echo.tal", ECHO), &[]);
    let input: Vec<u8> = (1..=255).chain(*b"\r\n\x1a\n").collect();
    let output = echo.arg("naïve word").finish_with_input(&[&input[..], b"\0"].concat()).status(7);
    assert_eq!(output.0.stdout, ["naïve word\n".as_bytes(), &input].concat());
    assert_eq!(windows_header(&project), (IMAGE_SUBSYSTEM_WINDOWS_CUI, false));

    let first = project.read("foreign.exe");
    Foreign::Windows.build(&project, &project.path("echo.tal"), &[]);
    assert!(project.read("foreign.exe") == first, "two builds differ");
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_windows_program_reads_embedded_and_real_files() {
    let project = Project::new();
    project.write("data/note", "embedded");
    let mut program = Foreign::Windows.build(&project, &project.write("a.tal", PRINT_NOTE), &["--embed", "data"]);
    project.write("data/note", "real");
    assert_eq!(program.finish().success().stdout(), "real");
    fs::remove_dir_all(project.path("data")).unwrap();
    assert_eq!(program.finish().success().stdout(), "embedded");
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_windows_program_with_an_icon_runs_and_keeps_its_symbols() {
    use object::{Object, ObjectSymbol};
    let project = Project::new();
    let source = project.write("a.tal", "|100 ;meta #06 DEO2 @greet #6118 DEO BRK @meta 00 00 01 83 =icon @icon 80");
    let linker = ["--linker", "x86_64-w64-mingw32-gcc"];
    for flags in [&[][..], &["-g"], &linker, &[linker[0], linker[1], "-g"]] {
        assert_eq!(Foreign::Windows.build(&project, &source, flags).finish().success().stdout(), "a");
        let bytes = project.read("foreign.exe");
        let file = PeFile64::parse(&*bytes).unwrap();
        assert!(file.symbols().any(|symbol| symbol.name().unwrap().contains("0100")), "{flags:?}");
        let resources = file.data_directories().resource_directory(&*bytes, &file.section_table()).unwrap().unwrap();
        let kinds = Vec::from_iter(resources.root().unwrap().entries.iter().filter_map(|kind| kind.name_or_id().id()));
        assert!(kinds.starts_with(&[object::pe::RT_ICON, object::pe::RT_GROUP_ICON]), "{flags:?}: {kinds:?}");
    }
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_windows_game_has_an_icon_and_draws_in_a_window() {
    let project = Project::new();
    let mut game = Foreign::Windows.build(&project, &repository("roms/meteors.tal"), &[]);
    assert_eq!(windows_header(&project), (IMAGE_SUBSYSTEM_WINDOWS_GUI, true));

    let display = Display::start();
    // The desktop of the other tests' prefix has no display.
    game.env("WINEPREFIX", Path::new(env!("CARGO_TARGET_TMPDIR")).join("wine-with-display"));
    let _game = Background::start(game.env("DISPLAY", &display.name));
    let on_display = |program, arguments: &[&str]| {
        project.command(program).args(arguments).env("DISPLAY", &display.name).finish().stdout()
    };
    eventually("a window with the game's title shows several colours", || {
        let window = on_display("xdotool", &["search", "--limit", "1", "--onlyvisible", "--name", "^Meteors"]);
        !window.is_empty()
            && on_display("import", &["-window", window.trim(), "-format", "%k", "info:"]).parse().unwrap_or(0) >= 3
    });
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_shipped_game_for_windows_has_its_version_and_plays() {
    let project = Project::new();
    project.uxnc(&["new", "gems"]).finish().success();
    let in_game =
        |words: &[&str]| project.uxnc_with_players(words).current_dir(project.path("gems")).finish().success();
    in_game(&["ship", "windows"]);
    in_game(&["run", "--save-dir", "unused", "--frames", "1", "--screenshot", "../here.ppm"]);

    let mut game = Foreign::Windows.build(&project, &project.write("echo.tal", ECHO), &[]);
    project.command("unzip").args(["-j", "gems/dist/gems-windows.zip"]).finish().success();
    fs::rename(project.path("gems.exe"), project.path("foreign.exe")).unwrap();
    assert_eq!(windows_header(&project), (IMAGE_SUBSYSTEM_WINDOWS_GUI, true));
    let image = editpe::Image::parse(project.read("foreign.exe")).unwrap();
    let version = image.resource_directory().unwrap().get_version_info().unwrap().unwrap();
    assert_eq!(["ProductName", "FileVersion"].map(|key| &*version.strings[0].strings[key]), ["gems", "1.0"]);
    game.env("UXNC_FRAMES", "1").env("UXNC_SCREENSHOT", "there.ppm").finish().success();
    assert!(project.read("there.ppm") == project.read("here.ppm"));
}
