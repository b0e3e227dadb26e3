//! Building and running programs through the real `uxnc`, each test in a temporary folder of its own.
//!
//! ```ignore
//! let project = Project::new();
//! let program = project.build("|100 #6118 DEO BRK", &["-O0"]);
//! assert_eq!(project.command(&program).env("UXNC_ENGINE", "interpreter").finish().success().stdout(), "a");
//! ```

// Some of this serves only the tests of one system, or of windows.
#![allow(dead_code, unused_imports)]

pub mod assembling;
mod background;
pub mod counting;
pub mod editing;
pub mod wine;

pub use background::{Background, Display};

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};
use tempfile::TempDir;

/// The values of `UXNC_ENGINE`.
pub const ENGINES: [&str; 2] = ["native", "interpreter"];

/// Prints "hi" and a line break.
pub const HELLO: &str = "|100 #6818 DEO #6918 DEO #0a18 DEO BRK";

/// Prints each byte that its console vector gets, until a zero makes it exit with status 7.
pub const ECHO: &str = "
    |100 ;on-console #10 DEO2 BRK
    @on-console
        #12 DEI DUP ?{ POP #87 #0f DEO BRK }
        #18 DEO BRK";

/// Prints the start of the file `data/note`.
pub const PRINT_NOTE: &str = "
    |100 ;name #a8 DEO2 #0040 #aa DEO2 ;text #ac DEO2 ;text
    @print LDAk DUP ?{ POP POP2 BRK } #18 DEO INC2 !print
    @name \"data/note 00 @text";

/// A path inside the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What lets uxnc build the players that it does not carry, once for all tests.
pub fn player_variables() -> Vec<(&'static str, PathBuf)> {
    let source = env::var_os("UXNC_RUST_SRC").map(|folder| ("UXNC_RUST_SRC", folder.into()));
    [("UXNC_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"))].into_iter().chain(source).collect()
}

/// A working directory, and apart from it folders for the temporary files and the cache of whatever runs there.
pub struct Project {
    folder: TempDir,
    temporary: TempDir,
    cache: TempDir,
}

impl Project {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), temporary: TempDir::new().unwrap(), cache: TempDir::new().unwrap() }
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Makes a file and the folders above it, and returns its path.
    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    /// Makes a shell script that can be run, and returns its path.
    pub fn script(&self, name: &str, body: &str) -> PathBuf {
        // Had this process the file open to write, a test that forked meanwhile would make it too busy to run.
        let mut cat = self.command("sh");
        cat.args(["-c", r#"cat >"$0" && chmod +x "$0""#, name]);
        cat.finish_with_input(format!("#!/bin/sh\n{body}\n").as_bytes()).success();
        self.path(name)
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        let path = self.path(name);
        fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
    }

    /// The names in the working directory, sorted.
    pub fn listing(&self) -> Vec<String> {
        names_in(self.folder.path())
    }

    pub fn temporary_path(&self, name: &str) -> PathBuf {
        self.temporary.path().join(name)
    }

    /// The names in the folder for temporary files.
    pub fn temporary_files(&self) -> Vec<String> {
        names_in(self.temporary.path())
    }

    /// A command that runs in the project, with no display and none of the user's settings.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        for (name, _) in env::vars_os() {
            let prefixes = ["UXNC_", "DISPLAY", "WAYLAND_DISPLAY", "NO_COLOR", "CLICOLOR"];
            if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
                command.env_remove(name);
            }
        }
        command.current_dir(self.folder.path()).env("TMPDIR", self.temporary.path()).stdin(Stdio::null());
        command.env("UXNC_CACHE", self.cache.path());
        command
    }

    /// A [`command`](Self::command) that runs `uxnc`.
    pub fn uxnc(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_uxnc"));
        // `uxnc trust` keeps its records there.
        command.args(arguments).env("XDG_CONFIG_HOME", self.cache.path());
        command
    }

    /// The same, for a build whose player is made on first use.
    pub fn uxnc_with_players(&self, arguments: &[&str]) -> Command {
        let mut command = self.uxnc(arguments);
        command.envs(player_variables());
        command
    }

    /// The files in which `uxnc run` has kept compiled programs.
    pub fn cached_programs(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.cache.path().join(env!("CARGO_PKG_VERSION")).join("programs"));
        entries.into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
    }

    /// Saves `source` as `program.tal`, builds it, and returns the executable's path.
    #[track_caller]
    pub fn build(&self, source: &str, flags: &[&str]) -> PathBuf {
        self.build_file(self.write("program.tal", source), flags)
    }

    /// Builds a source file or ROM as `program`, and returns that executable's path. If uxnc has no window runtime,
    /// every program gets the console one, with which it still runs headless.
    #[track_caller]
    pub fn build_file(&self, input: impl AsRef<Path>, flags: &[&str]) -> PathBuf {
        let executable = self.path("program");
        let mut uxnc = self.uxnc(flags);
        if !cfg!(feature = "window") && !flags.iter().any(|flag| flag.starts_with("--runtime")) {
            uxnc.args(["--runtime", "console"]);
        }
        uxnc.arg(input.as_ref()).arg("-o").arg(&executable).finish().success();
        executable
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

/// Builds `source`, runs it in both engines, checks that they agree, and returns what they did.
#[track_caller]
pub fn run(source: &str, flags: &[&str]) -> Finished {
    let project = Project::new();
    let program = project.build(source, flags);
    let [native, interpreter] = ENGINES.map(|engine| project.command(&program).env("UXNC_ENGINE", engine).finish());
    assert_eq!(native.0, interpreter.0, "native code (left) differs from the interpreter (right)");
    native
}

/// Waits for something that another process does. The limit is only there to turn a hang into a failure.
#[track_caller]
pub fn eventually(what: &str, mut happened: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !happened() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Running a command to its end.
pub trait Finish {
    fn finish(&mut self) -> Finished;
    fn finish_with_input(&mut self, input: &[u8]) -> Finished;
}

impl Finish for Command {
    #[track_caller]
    fn finish(&mut self) -> Finished {
        Finished(self.output().unwrap_or_else(|error| panic!("cannot run {self:?}: {error}")))
    }

    fn finish_with_input(&mut self, input: &[u8]) -> Finished {
        let mut child = self.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        thread::scope(|scope| {
            // The program is free to end without reading it all.
            scope.spawn(move || stdin.write_all(input));
            Finished(child.wait_with_output().unwrap())
        })
    }
}

/// What a command did.
#[derive(Debug)]
pub struct Finished(pub Output);

impl Finished {
    pub fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.0.stdout).into_owned()
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    /// Checks the exit status.
    #[track_caller]
    pub fn status(self, expected: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(expected), "{}, after:\n{}", self.0.status, self.stderr());
        self
    }

    #[track_caller]
    pub fn success(self) -> Self {
        self.status(0)
    }

    /// Checks for exit status 1, and a message that holds each of `phrases`.
    #[track_caller]
    pub fn fails_saying(self, phrases: &[&str]) -> Self {
        let stderr = self.stderr();
        for phrase in phrases {
            assert!(stderr.contains(phrase), "{phrase:?} is not in:\n{stderr}");
        }
        self.status(1)
    }
}
