//! Compares the engines as users get them: in a linked executable, with real devices.

use super::{Case, Hints, aarch64};
use crate::support::scratch::Scratch;
use crate::{Compiler, Dialect, Program, Runtime};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use uxnc_runtime::isa;

const REPLAY: &str = "0 stdin 61 31 0a\n1 text Z+\n2 move 40 25\n3 move 7 90\n";
const FRAMES: &str = "4";
const STATS: &str = "stats.json";
const PATIENCE: Duration = Duration::from_secs(20);

/// An executable cannot start while a child of another thread has it open, as any has between fork and exec.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// All that a run leaves in its folder, by name: its output, its screen, its exit status and its own files.
type Results = BTreeMap<String, Vec<u8>>;

/// Returns whether there was anything to compare: a program that has been shrunk may never end.
pub fn compare(case: &Case) -> Result<bool, String> {
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let scratch = Scratch::new().unwrap();
    let build_as = |name: &str, compiler: Compiler| {
        let executable = scratch.path().join(name).with_extension(std::env::consts::EXE_EXTENSION);
        build(case, compiler, &scratch, &executable).map(|()| executable).map_err(|error| error.to_string())
    };
    let host = build_as("host", case.processors.host.name().into_iter().fold(Compiler::new(), Compiler::cpu))?;
    let mut rivals = vec![("native", "native", Command::new(&host))];
    if case.processors.aarch64 {
        let executable = build_as("aarch64", Compiler::new().target(aarch64::TARGET))?;
        for (name, engine) in [("aarch64 native", "native"), ("aarch64 interpreter", "interpreter")] {
            let mut command = Command::new(aarch64::EMULATOR);
            command.arg(&executable);
            rivals.push((name, engine, command));
        }
    }

    let replay = scratch.write("replay", REPLAY.as_bytes()).unwrap();
    let run_in = |folder, engine, command| run(command, engine, &replay, &scratch.path().join(folder));
    let Some(expected) = run_in("expected", "interpreter", Command::new(&host)) else { return Ok(false) };
    assert!(expected.contains_key("screen.ppm"), "the executable did not run: {:?}", text(expected.get("stderr")));
    for (rival, engine, command) in rivals {
        let seen =
            run_in(rival, engine, command).ok_or_else(|| format!("the linked executable ({rival}) never ends"))?;
        // Real devices may lead it to break the promise of `--no-exact-stacks` where the mock ones did not.
        let stats = fs::read_to_string(scratch.path().join(STATS)).unwrap_or_default();
        if !case.exact_stacks && stats.contains("\"may_have_shown_popped_bytes\": true") {
            return Ok(false);
        }
        if let Some(name) = expected.keys().chain(seen.keys()).find(|&name| seen.get(name) != expected.get(name)) {
            return Err(format!("the {name} of the linked executable ({rival}) differs"));
        }
    }
    Ok(true)
}

/// The first build for a target makes its player, which takes longer than a program is allowed.
pub fn prepare_aarch64_player() {
    let scratch = Scratch::new().unwrap();
    let program = Program::load(scratch.write("empty.tal", b"|100 #00 POP BRK").unwrap(), Dialect::Current).unwrap();
    let compiler = Compiler::new().runtime(Runtime::Console).target(aarch64::TARGET);
    compiler.compile(&program).unwrap_or_else(|error| panic!("{error}"));
}

fn build(case: &Case, compiler: Compiler, scratch: &Scratch, executable: &Path) -> Result<(), crate::Error> {
    let dialect = match case.isa.dialect {
        isa::Dialect::Current => Dialect::Current,
        isa::Dialect::Y2023 => Dialect::Y2023,
        isa::Dialect::Y2021 => Dialect::Y2021,
        isa::Dialect::Uxambly => Dialect::Uxambly,
    };
    let program = Program::load(scratch.write("program.rom", &case.rom)?, dialect)?;
    let compiler = compiler
        .runtime(Runtime::Console)
        .checked(case.isa.checked)
        .optimise(case.optimise)
        .exact_stacks(case.exact_stacks)
        .rehearsal(case.hints != Hints::None);
    compiler.compile(&program)?.write(executable)
}

/// Runs it in a new folder, which is also its sandbox.
fn run(mut command: Command, engine: &str, replay: &Path, folder: &Path) -> Option<Results> {
    fs::create_dir(folder).unwrap();
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"UXNC_")) {
        command.env_remove(name);
    }
    command.env("UXNC_ENGINE", engine).env("UXNC_FRAMES", FRAMES).env("UXNC_REPLAY", replay);
    command.env("UXNC_CLOCK", "2026-03-14T15:09:26").env("UXNC_SCREENSHOT", "screen.ppm");
    command.env("UXNC_STATS", folder.with_file_name(STATS));
    let [stdout, stderr] = ["stdout", "stderr"].map(|name| File::create(folder.join(name)).unwrap());
    let mut child = command.current_dir(folder).stdout(stdout).stderr(stderr).spawn().unwrap();

    let deadline = Instant::now() + PATIENCE;
    while child.try_wait().unwrap().is_none() {
        if Instant::now() > deadline {
            child.kill().unwrap();
            child.wait().unwrap();
            return None;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let mut results = Results::from([("exit status".into(), child.wait().unwrap().to_string().into())]);
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        results.insert(entry.file_name().to_string_lossy().into(), fs::read(entry.path()).unwrap_or_default());
    }
    Some(results)
}

fn text(bytes: Option<&Vec<u8>>) -> Option<String> {
    bytes.map(|bytes| String::from_utf8_lossy(bytes).into())
}
