//! What an executable for Linux needs, holds and weighs.

#![cfg(target_os = "linux")]

use crate::common::{Finish, HELLO, PRINT_NOTE, Project, repository};
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

/// Each runtime that this uxnc has, an example for it, and the most that the example may weigh.
fn examples() -> impl Iterator<Item = (&'static str, PathBuf, u64)> {
    let game = ("window", repository("roms/meteors.tal"), 1_400_000);
    [("console", repository("roms/hello.tal"), 550_000)].into_iter().chain(cfg!(feature = "window").then_some(game))
}

/// The shared libraries that the loader must find.
fn needed_libraries(project: &Project, executable: &Path) -> Vec<String> {
    let section = project.command("readelf").arg("--dynamic").arg(executable).finish().success().stdout();
    let names =
        section.lines().filter(|line| line.contains("(NEEDED)")).filter_map(|line| line.split(['[', ']']).nth(1));
    names.map(str::to_owned).collect()
}

#[test]
fn a_console_program_runs_in_an_empty_root() {
    let (project, root) = (Project::new(), Project::new());
    project.write("data/note", "from within");
    let program = project.build(PRINT_NOTE, &["--embed", "data"]);
    assert_eq!(needed_libraries(&project, &program), [""; 0]);
    fs::rename(program, root.path("program")).unwrap();

    // Only root may call `chroot`. Other users can be root in a namespace of their own, where the system allows it.
    let ways: [&[&str]; 2] = [&[], &["unshare", "--map-root-user"]];
    let chroot = |way: &[&str], folder: &Path, program| {
        project.command("env").args(way).arg("/usr/sbin/chroot").arg(folder).arg(program).finish()
    };
    match ways.into_iter().find(|way| chroot(way, Path::new("/"), "true").0.status.success()) {
        Some(way) => assert_eq!(chroot(way, &root.path(""), "/program").success().stdout(), "from within"),
        None => eprintln!("this user may not change root, so the program was only checked to need no libraries"),
    }
}

#[test]
#[cfg(feature = "window")]
fn a_game_with_its_assets_opens_a_window_without_any_sdl_library() {
    use crate::common::{Background, Display, eventually};

    let (project, player) = (Project::new(), Project::new());
    project.write("data/note", "from within");
    let at_first_frame = PRINT_NOTE.replace("|100", "|100 ;frame #20 DEO2 BRK @frame #0000 #20 DEO2 #41 #2e DEO");
    let game = project.build(&at_first_frame, &["--embed", "data"]);
    for library in needed_libraries(&project, &game) {
        assert!(
            ["libc.so", "libm.so", "libdl.so", "libpthread.so", "librt.so", "ld-linux"]
                .iter()
                .any(|part| library.starts_with(part)),
            "{library}"
        );
    }

    // The loader would meet these before any SDL of the system's, and fail on them.
    for decoy in ["libSDL2-2.0.so.0", "libSDL2-2.0.so", "libSDL2.so"] {
        player.write(decoy, "not a library");
    }
    let display = Display::start();
    let mut command = player.command(game);
    command.env("DISPLAY", &display.name).env("LD_LIBRARY_PATH", player.path(""));
    let running = Background::start(command.stdout(fs::File::create(player.path("printed")).unwrap()));
    eventually("the first frame has run", || player.read("printed") == b"from within");
    let loaded = fs::read_to_string(format!("/proc/{}/maps", running.0.id())).unwrap();
    assert!(loaded.contains("libX11") && !loaded.contains("libSDL"), "{loaded}");
}

#[test]
fn executables_are_small_and_survive_strip() {
    for (runtime, source, limit) in examples() {
        let project = Project::new();
        let program = project.build_file(source, &[]);
        let size = fs::metadata(&program).unwrap().len();
        assert!(size < limit, "a {runtime} program has {size} bytes");
        let run = || {
            let mut command = project.command(&program);
            command.env("UXNC_CLOCK", "2026-03-14T15:09:26").env("UXNC_FRAMES", "30").env("UXNC_SCREENSHOT", "s.ppm");
            (command.finish().success().stdout(), project.read("s.ppm"))
        };
        let before = run();
        project.command("strip").arg(&program).finish().success();
        assert!(fs::metadata(&program).unwrap().len() < size);
        assert!(run() == before, "a {runtime} program acts differently once stripped");
    }
}

#[test]
fn executables_hold_no_path_of_the_build_machine() {
    for (runtime, source, _) in examples() {
        let (project, assets) = (Project::new(), Project::new());
        let note = assets.write("note", "text");
        project.build_file(source, &["--checked", "--embed", note.to_str().unwrap()]);
        let executable = String::from_utf8_lossy(&project.read("program")).into_owned();
        let folders = [env!("CARGO_MANIFEST_DIR"), env!("OUT_DIR"), "/uxnc-runtime/", ".cargo/", ".rustup/", "/.tmp"];
        for folder in folders {
            assert!(!executable.contains(folder), "a {runtime} program holds {folder}");
        }
    }
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    for (runtime, source, _) in examples() {
        let [first, second] = [(["a", "b", "c"], "one"), (["c", "b", "a"], "folder/two")].map(|(order, output)| {
            let project = Project::new();
            for name in order {
                project.write(format!("folder/{name}"), name);
            }
            let mut uxnc = project.uxnc(&["--embed", "folder", "-o", output]);
            uxnc.arg(&source).env("RAYON_NUM_THREADS", output.len().to_string()).finish().success();
            project.read(output)
        });
        assert!(first == second, "two builds of a {runtime} program differ");
    }
}

#[test]
fn an_embedded_path_keeps_its_name_or_its_last_part() {
    let (project, elsewhere, player) = (Project::new(), Project::new(), Project::new());
    project.write("data/note", "near");
    elsewhere.write("data/note", "far");
    let far = elsewhere.path("data");
    let far = far.to_str().unwrap();
    for (path, expected) in [("data", "near"), ("./data//note", "near"), ("data/", "near"), (".", "near"), (far, "far")]
    {
        let program = project.build(PRINT_NOTE, &["--embed", path, "--embed", path]);
        assert_eq!(player.command(&program).finish().success().stdout(), expected);
        fs::remove_file(program).unwrap();
    }
    let clash = project.uxnc(&["program.tal", "--embed", "data", "--embed", far]).finish();
    clash.fails_saying(&["already has the name `data`"]);
}

#[test]
fn what_cannot_be_embedded_is_refused() {
    let project = Project::new();
    project.write("a.tal", HELLO);
    fs::File::create(project.write("huge/file", "")).unwrap().set_len(1 << 30).unwrap();
    project.write("circle/file", "");
    symlink(".", project.path("circle/again")).unwrap();
    project.command("mkfifo").arg("pipe").finish().success();
    for (path, why) in [("huge", "256 MiB"), ("circle", "a link to a folder that holds it"), ("pipe", "neither a file")]
    {
        project.uxnc(&["a.tal", "--embed", path]).finish().fails_saying(&[path, why]);
    }
}
