//! How a command runs: it builds a session from its package and settings, and picks a host for it.

use super::io::disk::memory::MemoryDisk;
use super::io::disk::sandbox::Sandbox;
use super::io::replay::{self, Recording};
use super::io::screenshot_folder::ScreenshotFolder;
use super::io::wav;
use super::io::{screenshot, staged_file, stdio};
#[cfg(not(target_family = "wasm"))]
use super::ipc::jit;
use super::ipc::{debug_stub, pc_sampler};
use super::locator;
use super::settings::{self, Settings};
use super::system::clock::LocalClock;
#[cfg(feature = "sdl")]
use super::window;
use super::{Result, console, headless, overwriting, stop};
use crate::abi::Reason;
use crate::devices::Varvara;
use crate::devices::console::Console;
use crate::devices::datetime::{Clock, Datetime, FixedClock};
use crate::devices::file::{Disk, Misses, Storage};
use crate::emulator::checker::Checker;
use crate::emulator::session::{FAILURE, Session};
use crate::emulator::trace::Trace;
use crate::machine::{Machine, Native, Stats};
use crate::package::Package;
use crate::replay::Replay;
use std::io::Write;
use std::path::PathBuf;

/// A package and any code for it, or why there is none.
pub type Loaded<'a> = std::result::Result<(Package<'a>, Option<Native<'a>>), &'a str>;

/// Runs a program, or reports why there is none, and returns the exit status. Afterwards `run_rest` may run further
/// programs in the same process, by calling its argument for each.
pub fn launch(program: Loaded, arguments: &[Vec<u8>], run_rest: impl FnOnce(&mut dyn FnMut(Loaded))) -> i32 {
    stop::install(stop::Hooks { on_signal: pc_sampler::request, clean_up: staged_file::clean_up });
    let console = stdio::console(program.as_ref().map_or("uxnc", |(package, _)| package.name));
    let mut status = 0;
    let mut run_one = |program: Loaded| {
        let result = program.map_err(String::from).and_then(|(package, code)| run(package, code, console, arguments));
        status = result.unwrap_or_else(|message| {
            console.report(format_args!("{message}"));
            FAILURE
        });
    };
    run_one(program);
    run_rest(&mut run_one);
    stdio::finish(console);
    stop::conclude(status)
}

fn run<'a>(
    package: Package<'a>,
    native: Option<Native<'a>>,
    console: Console<'a>,
    arguments: &[Vec<u8>],
) -> Result<u8> {
    let settings = Settings::from_environment()?;
    overwriting::refuse(&settings, arguments)?;
    let package = &Package { varvara: settings.varvara.or(package.varvara), ..package };
    let resumed = settings.resume.as_ref();
    let mut replay = resumed.or(settings.replay.as_ref()).map(replay::load).transpose()?.unwrap_or_default();
    let catches_up = resumed.is_some() && replay.next_frame().is_some();
    let miss = native.as_ref().map_or(0, Native::miss_address);
    let pc_observer = settings.pc_samples.as_ref().map(|file| pc_sampler::install(file, miss));
    let mut machine = match settings.profile {
        Some(_) => Machine::recording(package.isa, package.rom),
        None => Machine::new(package.isa, package.rom, native.filter(|_| !settings.interprets)),
    };
    locator::show_to_debugger(&machine.state);
    machine.pc_observer = pc_observer.transpose()?;
    if let Some(checks) = &package.checks {
        machine.inspector = Some(Box::new(Checker::new(package, checks, console)));
    }
    #[cfg(not(target_family = "wasm"))]
    if let Some(policy) = jit::tier_up_policy().filter(|_| settings.profile.is_none() && !settings.interprets) {
        machine.tier_up_with(policy);
    }
    let storage = Storage { disk: Some(disk(package, &settings, arguments, catches_up)?), embedded: &package.embedded };
    let clock: Box<dyn Clock> = match settings.clock {
        Some(start) => Box::new(FixedClock(start)),
        None => Box::new(LocalClock),
    };
    let datetime = Datetime::new(clock, replay.take_clock());
    let mut session = Session::new(package, machine, Varvara::new(package.isa.dialect, console, storage, datetime));
    if settings.dry_run.is_none() {
        session.screenshots = Some(Box::new(ScreenshotFolder::new(working_directory(package, &settings)?)));
    }
    session.devices.files.misses = settings.misses.as_ref().map(|_| Misses::default());
    let mut wav = settings.wav.as_ref().map(wav::Wav::create).transpose()?;
    if let Some(file) = &settings.trace {
        session.trace = Some(Trace::new(Box::new(Recording::open(file, false)?), settings.trace_from));
    }
    session.debug_stub = debug_stub::find()?;
    if catches_up {
        session.start(arguments);
        headless::catch_up(&mut session, &mut replay);
        session.devices.files.change_disk(&session.machine.state, disk(package, &settings, arguments, false)?);
    }
    // This empties an earlier recording, so it comes after all else that may fail.
    if let Some(file) = resumed.or(settings.record.as_ref()) {
        session.record_to(Box::new(Recording::open(file, resumed.is_some())?));
    }

    if !catches_up {
        session.start(arguments);
    }
    let outcome = match settings.frames {
        Some(frames) => headless::run(&mut session, &mut replay, frames, wav.as_mut()),
        None => run_live(&mut session, &mut replay, &settings),
    };
    pc_sampler::dismiss();
    let recorded = session.finish();
    stop::allow_time();

    let mut status = session.status();
    let results = [outcome, recorded, wav.map_or(Ok(()), wav::Wav::finish)];
    for message in results.into_iter().chain(save_reports(&session, &settings)).filter_map(Result::err) {
        console.report(format_args!("{message}"));
        status = FAILURE;
    }
    Ok(status)
}

/// Runs on the console for as long as that is enough.
fn run_live(session: &mut Session, replay: &mut Replay, settings: &Settings) -> Result<()> {
    #[cfg(feature = "sdl")]
    if window::is_open() && !session.devices.wants_window() {
        return window::run(session, replay, settings.window);
    }
    match console::run(session, replay) {
        None => Ok(()),
        #[cfg(feature = "sdl")]
        Some(_) => {
            if session.devices.wants_window() && stdio::has_no_input() {
                session.do_without_stdin(true);
            }
            window::run(session, replay, settings.window)
        }
        #[cfg(not(feature = "sdl"))]
        Some(need) => {
            let _ = settings.window;
            let remedy = if cfg!(target_family = "wasm") {
                "which Node lacks; use it in a page"
            } else {
                "but was built for the console; build it with --runtime window"
            };
            Err(format!("this program needs {need}, {remedy}, or set UXNC_FRAMES to run it headless"))
        }
    }
}

/// The program's working directory. An empty path is the process's own.
fn working_directory(package: &Package, settings: &Settings) -> Result<PathBuf> {
    let Some(name) = package.save_dir else { return Ok(PathBuf::new()) };
    Ok(settings.dry_run.clone().map_or_else(settings::data_folder, Ok)?.join(name))
}

fn disk(package: &Package, settings: &Settings, arguments: &[Vec<u8>], catches_up: bool) -> Result<Box<dyn Disk>> {
    let allowed = package.allowed_paths.iter().map(PathBuf::from).chain(settings.allowed_paths.iter().cloned());
    let sandbox = Sandbox::new(
        working_directory(package, settings)?,
        (!package.no_sandbox).then(|| allowed.collect()),
        arguments,
    );
    Ok(if (settings.dry_run.is_some() || catches_up) && !cfg!(target_family = "wasm") {
        Box::new(MemoryDisk::over(sandbox))
    } else {
        Box::new(sandbox)
    })
}

/// Writes each file that was asked for at exit, whether or not the others can be written.
fn save_reports(session: &Session, settings: &Settings) -> impl Iterator<Item = Result<()>> {
    let Session { machine, devices, .. } = session;
    let screenshot = settings.screenshot.as_ref().map(|(file, format)| {
        file.replace(&|out| screenshot::write(out, *format, &devices.screen.canvas, &machine.state))
    });
    let stats = settings.stats.as_ref().map(|file| file.replace(&|out| write_stats(out, machine.stats())));
    let profile = settings.profile.as_ref().zip(machine.profile());
    let profile = profile.map(|(file, profile)| file.replace(&|out| out.write_all(&profile.encode())));
    let misses = settings.misses.as_ref().zip(devices.files.misses.as_ref()).map(|(file, misses)| {
        file.replace(&|out| misses.sought().iter().try_for_each(|path| out.write_all(path).and(out.write_all(&[0]))))
    });
    [screenshot, stats, profile, misses].into_iter().flatten()
}

fn write_stats(out: &mut dyn Write, stats: Stats) -> std::io::Result<()> {
    let Stats { interpreted, exits, retired, may_have_shown_popped_bytes } = stats;
    let count = |(reason, count): (&Reason, u64)| format!("\"{reason:?}\": {count}").to_ascii_lowercase();
    let exits = Reason::ALL.iter().zip(exits).map(count).collect::<Vec<_>>().join(", ");
    writeln!(
        out,
        "{{\"interpreted\": {interpreted}, \"exits\": {{{exits}}}, \"retired\": {retired}, \
         \"may_have_shown_popped_bytes\": {may_have_shown_popped_bytes}}}"
    )
}
