//! The manual's commands run, and its links lead somewhere.

use crate::common::{Finish, Project, player_variables, repository};
use std::path::{Path, PathBuf};
use std::{env, fs};

fn pages() -> Vec<PathBuf> {
    let docs = repository("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    docs.chain([repository("README.md"), repository("roms/README.md")]).collect()
}

/// The lines of `sh` blocks, and those after a prompt, that change folder, or start uxnc or a program that it built.
fn commands(page: &str) -> Vec<&str> {
    let blocks = page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    let lines = blocks.flat_map(|(language, text)| {
        text.lines().filter_map(move |line| if language == "sh" { Some(line) } else { line.strip_prefix("$ ") })
    });
    let is_ours = |line: &&str| {
        let program = line.split(' ').find(|word| !word.starts_with("UXNC_"));
        program.is_some_and(|program| ["uxnc", "cd"].contains(&program) || program.starts_with("./"))
    };
    // Other targets are for `make cross-test`, and what follows a pipe is another project's tool.
    lines
        .filter(is_ours)
        .filter(|line| !line.contains("--target"))
        .filter_map(|line| line.split(" | ").next())
        .collect()
}

fn copy_folder(from: &Path, project: &Project, to: &Path) {
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), project, &to.join(entry.file_name()));
        } else {
            project.write(to.join(entry.file_name()), fs::read(entry.path()).unwrap());
        }
    }
}

#[test]
#[cfg_attr(not(feature = "window"), ignore = "the examples open a window")]
fn the_commands_run() {
    let folder_of_uxnc = Path::new(env!("CARGO_BIN_EXE_uxnc")).with_file_name("");
    let path = env::join_paths([folder_of_uxnc].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap())));
    let mut count = 0;
    for page in pages() {
        // The reader's own `game.tal` is a copy of the example.
        let project = Project::new();
        for place in ["roms", "."] {
            copy_folder(&repository("roms"), &project, Path::new(place));
        }
        project.write("game.tal", project.read("meteors.tal"));
        project.write("levels/1", "a level");
        let mut folder = project.path("");
        for line in commands(&fs::read_to_string(&page).unwrap()) {
            if let Some(name) = line.strip_prefix("cd ") {
                folder.push(name);
                continue;
            }
            // The player for Windows is for `make cross-test` too.
            let is_whole_shipment = line.split('#').next().unwrap().trim() == "uxnc ship";
            let line = if is_whole_shipment { "uxnc ship linux web" } else { line };
            let mut shell = project.command("sh");
            shell.current_dir(&folder).env("XDG_DATA_HOME", project.path("data"));
            shell.envs(player_variables());
            let output = shell.args(["-c", line]).env("PATH", path.as_ref().unwrap()).env("UXNC_FRAMES", "5").finish();
            assert!(output.0.status.success(), "`{line}` of {page:?}: {}", output.stderr());
            count += 1;
        }
    }
    assert!(count >= 12, "only {count} commands were found");
}

#[test]
fn the_links_lead_somewhere() {
    let anchor = |line: &str| {
        let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
        Some(title.replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', ""))
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{link} of {page:?}");
            let has_heading = || fs::read_to_string(&target).unwrap().lines().filter_map(anchor).any(|a| a == heading);
            assert!(heading.is_empty() || has_heading(), "{link} of {page:?}");
        }
    }
}
