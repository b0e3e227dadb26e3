//! The tables that time whole commands, from their start to their end.

use crate::engine::{Engine, node, succeed, uxnc};
use crate::timing::{self, Contender, INPUT, Timed};
use crate::{Request, Result, report};
use std::fs;
use std::path::Path;
use std::process::Command;

const HELLO: &str = "roms/hello.tal";
const REPL: &str = "roms/bench/jit/repl.tal";
const REWRITING: &str = "tests/programs/cliffs/rewriting.tal";

/// A command runs its program in a worker thread, so it can start no sooner than this script does.
const EMPTY_WORKER: &str = r#"import { Worker } from "node:worker_threads";
new Worker("require('node:worker_threads').parentPort.postMessage(0)", { eval: true }).on("message", () => process.exit());"#;
const IMPORTER: &str = r#"import { load } from "./hello.mjs"; (await load()).start();"#;

pub fn module_start(_: &Request) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let script = |name: &str, text: &str| {
        let path = folder.path().join(name);
        fs::write(&path, text).map(|()| node(&path).into())
    };
    let hello = Engine::module().build(Path::new(HELLO), &folder.path().join("hello"))?;
    let rows = [
        ("An empty module", script("empty.mjs", "")?),
        ("A module that imports `hello.mjs`, and loads and starts it", script("importer.mjs", IMPORTER)?),
        ("A module that starts an empty worker thread", script("worker.mjs", EMPTY_WORKER)?),
        ("`hello.mjs` as a command", hello.into()),
    ];
    Ok(time(rows, folder.path())?.0)
}

/// `uxnc run` on code that no build can know: the REPL assembles a routine and runs it. In a second session it first
/// assembles a library, most of which never runs.
pub fn run(_: &Request) -> Result<String> {
    let [session, expected] = ["in", "out"].map(|extension| fs::read(Path::new(REPL).with_extension(extension)));
    let (session, expected) = (session?, expected?);
    let alone = run_session(&session, &expected)?;
    let after_library = run_session(&[library(300).as_bytes(), &session].concat(), &expected)?;
    Ok(format!("The routine alone. {alone}\nAfter a library of 300 routines. {after_library}"))
}

fn run_session(session: &[u8], expected: &[u8]) -> Result<String> {
    let (folder, repl) = (tempfile::tempdir()?, fs::canonicalize(REPL)?);
    fs::write(folder.path().join(INPUT), session)?;
    let run = |flags: &[&str], cache: &str| {
        let mut command = uxnc();
        command.arg("run").args(flags).arg(&repl).env("UXNC_CACHE", folder.path().join(cache));
        command
    };
    let rows = [
        ("`uxnc run --engine interpreter`", run(&["--engine", "interpreter"], "unused").into()),
        (
            "`uxnc run` from an empty cache",
            Contender { command: run(&[], "empty"), cache: Some(folder.path().join("empty")) },
        ),
        ("`uxnc run` from a full cache", run(&[], "full").into()),
    ];
    let (table, all) = time(rows, folder.path())?;
    if all.iter().any(|timed| timed.result != expected || timed.varies) {
        return Err("the REPL gave a wrong result".into());
    }
    let [empty, full] = [1, 2].map(|row| report::figure(Some(all[0].fastest.clock / all[row].fastest.clock)));
    Ok(format!(
        "On the clock, `uxnc run` gains {empty} times from an empty cache, and {full} from a full one.\n\n{table}"
    ))
}

/// Builds, tests and profiles, on the examples and on generated inputs.
pub fn tools(_: &Request) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let write = |name: &str, bytes: &[u8]| {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
        fs::write(path, bytes)
    };
    for name in [
        "hello.tal",
        "meteors.tal",
        "lib/devices.tal",
        "lib/math.tal",
        "lib/text.tal",
        "art/meteors.tal",
        "bench/vm.tal",
    ] {
        write(name, &fs::read(Path::new("roms").join(name))?)?;
    }
    write("small.tal", routines(100).as_bytes())?;
    write("large.tal", routines(1000).as_bytes())?;
    write("calls.rom", &calls())?;
    write("tests/thousand.tal", routine_tests(1000).as_bytes())?;
    write("tests/long.replay", play(10 * 60 * 60).as_bytes())?;

    let rewriting = folder.path().join("rewriting");
    succeed(uxnc().args([REWRITING, "--no-rehearsal", "-o"]).arg(&rewriting))?;
    let mut interpreting = Command::new(&rewriting);
    interpreting.env("UXNC_ENGINE", "interpreter");
    let command = |words: &str| {
        let mut command = uxnc();
        command.args(words.split(' ')).env("UXNC_CACHE", folder.path().join("cache"));
        Contender::from(command)
    };
    let rows = [
        ("Building `roms/hello.tal`", command("hello.tal -o built")),
        ("Building Meteors", command("meteors.tal -o built")),
        ("Building 100 generated routines", command("small.tal -o built")),
        ("Building 1,000 generated routines", command("large.tal -o built")),
        ("Building 64 KiB of nothing but calls", command("calls.rom -o built")),
        ("`uxnc run` of `roms/hello.tal`", command("run hello.tal")),
        ("`uxnc test` with a thousand routine tests of Meteors", command("test meteors.tal --filter test-abs")),
        ("`uxnc test` with a replay of ten minutes of Meteors", command("test meteors.tal --filter long")),
        ("`uxnc profile` of `vm`", command("profile bench/vm.tal")),
        ("`uxnc run --engine interpreter` of `vm`", command("run --engine interpreter bench/vm.tal")),
        ("`rewriting.tal`, built with `--no-rehearsal`", Command::new(&rewriting).into()),
        ("`rewriting.tal` in the interpreter", interpreting.into()),
    ];
    Ok(time(rows, folder.path())?.0)
}

/// Returns a table of the commands' times, and the runs.
fn time<const N: usize>(rows: [(&str, Contender); N], folder: &Path) -> Result<(String, Vec<Timed>)> {
    let (names, mut contenders): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    let all = timing::race(&mut contenders, folder)?;
    if let Some(failed) = all.iter().position(|timed| !timed.has_succeeded) {
        return Err(format!("{:?} failed", contenders[failed].command).into());
    }
    Ok((report::times(names.into_iter().zip(all.iter().map(|timed| timed.fastest)))?, all))
}

/// A program of routines that each have a loop and call an earlier one.
fn routines(count: usize) -> String {
    let routine = |number: usize| {
        let callee = if number == 0 { String::new() } else { format!("routine-{}", number / 2) };
        let step = format!("DUP2 #{number:04x} ADD2 #03 SFT2 EOR2");
        format!("@routine-{number} {callee} LITr f8 &loop {step} INCr STHkr ?&loop POPr DUP2 #00 STZ2 JMP2r\n")
    };
    let calls: String = (0..count).map(|number| format!("routine-{number}\n")).collect();
    format!("|100 #0001 {calls} #18 DEO #18 DEO BRK\n{}", (0..count).map(routine).collect::<String>())
}

/// The same kind of routines in the words of the REPL. Each calls the one before it.
fn library(count: usize) -> String {
    let routine = |number: usize| {
        let [name, callee] = if number.is_multiple_of(2) { ["c", "a"] } else { ["a", "c"] };
        let step = format!("DUP2 #{number:04x} ADD2 #03 SFT2 EOR2");
        format!("@{name} #08 STH @l {step} STHr #01 SUB STHk ?l POPr ORAk ?{{ {callee} }} JMP2r\n")
    };
    format!("@a JMP2r\n{}", (0..count).map(routine).collect::<String>())
}

/// A ROM in which every instruction is a `JSI` to a random other.
fn calls() -> Vec<u8> {
    const COUNT: u16 = 0xff00 / 3;
    let mut rng = fastrand::Rng::with_seed(1);
    let call = |number: u16| {
        let [high, low] = (3 * rng.u16(..COUNT)).wrapping_sub(3 * number + 3).to_be_bytes();
        [0x60, high, low]
    };
    (0..COUNT).flat_map(call).collect()
}

fn routine_tests(count: usize) -> String {
    let test = |number| format!("@test-abs-{number} ( -- {number:04x} ) #0000 #{number:04x} SUB2 Math/abs JMP2r\n");
    (0..count).map(test).collect()
}

/// A replay that starts a game, holds the fire button, and presses a random direction three times a second.
fn play(frames: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let turn = |frame| format!("{frame} up f0\n{frame} down {:02x}\n", 0x10 << rng.u8(..4));
    format!("0 key 20\n0 down 01\n{}", (0..=frames).step_by(20).map(turn).collect::<String>())
}
