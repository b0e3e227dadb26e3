//! The tables that run the programs of `roms/bench` on several engines, in processor time.
//!
//! A program belongs to the suite, or to the devices, as soon as its folder has a twin in C for it.

use crate::engine::Engine;
use crate::report::{self, Row};
use crate::timing::{self, Contender, INPUT};
use crate::{Request, Result, chart};
use std::fs;
use std::path::{Path, PathBuf};

const SUITE: &str = "roms/bench";
const DEVICES: &str = "roms/bench/devices";
const CHART: &str = "docs/images/performance.svg";
/// How much text the programs of [`DEVICES`] get, as standard input and as a file.
const TEXT_SIZE: usize = 16_000_000;

pub fn exists(name: &str) -> bool {
    [SUITE, DEVICES].iter().any(|folder| Path::new(folder).join(name).with_extension("tal").exists())
}

/// A run of every program also draws [`CHART`].
pub fn suite(request: &Request) -> Result<String> {
    let own = [Engine::uxnc(&[]), Engine::twin(), Engine::uxnc(&["--no-rehearsal"]), Engine::interpreter()];
    let engines = [&own[..], &request.peers].concat();
    let rows = measure(&with_twins(SUITE, request)?, &engines, None)?;
    if request.programs.is_empty() {
        fs::write(CHART, chart::draw(&report::processor(), &rows)?)?;
    }
    Ok(report::headline(&engines, &rows)? + &report::table(&engines, &rows)?)
}

pub fn devices(request: &Request) -> Result<String> {
    let (mut rng, letters) = (fastrand::Rng::with_seed(1), b"etaoinshrdlu ETA  ,.\n");
    let text = Vec::from_iter((0..TEXT_SIZE).map(|_| letters[rng.usize(..letters.len())]));
    let engines = [Engine::uxnc(&[]), Engine::twin()];
    report::table(&engines, &measure(&with_twins(DEVICES, request)?, &engines, Some(&text))?)
}

pub fn screen(request: &Request) -> Result<String> {
    let sources = chosen(["pixels.tal", "sprites.tal"].map(|name| Path::new(SUITE).join(name)), request)?;
    let headless = |engine: Engine| engine.clone().with(&engine.name, "UXNC_FRAMES", "1");
    let engines = [&[Engine::uxnc(&[]), Engine::interpreter()].map(headless)[..], &request.peers].concat();
    report::table(&engines, &measure(&sources, &engines, None)?)
}

/// What each option, each step of the post-emission layout, and the recording of a profile cost or gain.
pub fn options(request: &Request) -> Result<String> {
    let flags: [&[&str]; 4] = [&[], &["--no-exact-stacks"], &["--cpu", "native"], &["--checked"]];
    let skipping = |step| Engine::uxnc(&[]).with(&format!("skipping `{step}`"), "UXNC_SKIP_LAYOUT", step);
    let layouts = [
        &[Engine::uxnc(&[])],
        &["all", "bounds-check", "partial-writes", "extensions", "shorten", "order", "dispatch", "align"].map(skipping)
            [..],
    ]
    .concat();
    let recording = [Engine::interpreter(), Engine::uxnc(&[]).with("recording a profile", "UXNC_PROFILE", "profile")];
    tables(&[&flags.map(Engine::uxnc), &layouts, &recording], request, 0.0)
}

/// A module's code against native code, and its interpreter against the native one.
pub fn module(request: &Request) -> Result<String> {
    let interpreting = Engine::module().with("a module's interpreter", "UXNC_ENGINE", "interpreter");
    let hello = measure(&[fs::canonicalize("roms/hello.tal")?], &[Engine::module()], None)?;
    let start = hello[0].seconds[0].unwrap_or_default();
    let text =
        tables(&[&[Engine::uxnc(&[]), Engine::module()], &[Engine::interpreter(), interpreting]], request, start)?;
    let note = format!(
        "A module's time leaves out {:.0} ms, which Node and the module take to start. It includes Node's compiling.",
        1000.0 * start
    );
    Ok(if text.is_empty() { text } else { format!("{note}\n\n{text}") })
}

/// A table of the suite for each list of engines. `rivals_start` is taken off the time of all but the first engine.
fn tables(lists: &[&[Engine]], request: &Request, rivals_start: f64) -> Result<String> {
    let mut text = String::new();
    for engines in lists {
        let mut rows = measure(&with_twins(SUITE, request)?, engines, None)?;
        rows.iter_mut().flat_map(|row| &mut row.seconds[1..]).flatten().for_each(|seconds| *seconds -= rivals_start);
        text += &report::table(engines, &rows)?;
    }
    Ok(text)
}

/// The requested sources in a folder that have a twin.
fn with_twins(folder: &str, request: &Request) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension() == Some("c".as_ref()));
    paths.sort();
    chosen(paths.iter().map(|twin| twin.with_extension("tal")), request)
}

fn chosen(sources: impl IntoIterator<Item = PathBuf>, request: &Request) -> Result<Vec<PathBuf>> {
    let is_chosen = |source: &PathBuf| request.programs.is_empty() || request.programs.contains(&name_of(source));
    sources.into_iter().filter(is_chosen).map(|source| Ok(fs::canonicalize(source)?)).collect()
}

fn name_of(source: &Path) -> String {
    source.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Every engine must give the result in the program's `.out` file, or if it has none, that of the first engine.
fn measure(sources: &[PathBuf], engines: &[Engine], input: Option<&[u8]>) -> Result<Vec<Row>> {
    let measure_one = |source: &PathBuf| {
        let (name, folder) = (name_of(source), tempfile::tempdir()?);
        eprintln!("timing {name}");
        input.map(|input| fs::write(folder.path().join(INPUT), input)).transpose()?;
        let build = |(number, engine): (usize, &Engine)| engine.build(source, &folder.path().join(number.to_string()));
        let contenders = engines.iter().enumerate().map(|engine| build(engine).map(Contender::from));
        let all = timing::race(&mut contenders.collect::<Result<Vec<_>>>()?, folder.path())?;

        let expected = fs::read(source.with_extension("out")).unwrap_or_else(|_| all[0].result.clone());
        let seconds = engines.iter().zip(all).map(|(engine, timed)| match timed.result == expected && !timed.varies {
            true if timed.has_succeeded || engine.is_peer() => Ok(Some(timed.fastest.processor)),
            _ if engine.is_peer() => Ok(None),
            _ => Err(format!("{} gave a wrong result for {name}", engine.name).into()),
        });
        Ok(Row { seconds: seconds.collect::<Result<_>>()?, name })
    };
    sources.iter().map(measure_one).collect()
}
