//! Runs commands in turn, and keeps the fastest time of each.

use crate::{Result, cpu_time};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// The fastest of this many runs counts.
const RUNS: usize = 7;
/// Short runs vary more, so they are repeated until they have taken this many seconds in all, up to [`MOST_RUNS`].
const LEAST_SECONDS: f64 = 1.0;
const MOST_RUNS: usize = 25;
/// A command that has spent this many seconds runs no more.
const PATIENCE: f64 = 5.0;

/// In the folder of the runs: what each gets as standard input, and a file that it may write.
pub const INPUT: &str = "input";
const OUTPUT: &str = "output";

/// In seconds. Processor time includes that of child processes.
#[derive(Clone, Copy)]
pub struct Time {
    pub processor: f64,
    pub clock: f64,
}

/// A command to time.
pub struct Contender {
    pub command: Command,
    /// A folder that is removed before each run.
    pub cache: Option<PathBuf>,
}

pub struct Timed {
    pub fastest: Time,
    /// Standard output, and then the file [`OUTPUT`].
    pub result: Vec<u8>,
    /// Whether a later run gave another result.
    pub varies: bool,
    pub has_succeeded: bool,
}

impl From<Command> for Contender {
    fn from(command: Command) -> Self {
        Self { command, cache: None }
    }
}

/// Taking turns spreads any change in the machine's load over all of the contenders.
pub fn race(contenders: &mut [Contender], folder: &Path) -> Result<Vec<Timed>> {
    let mut all = contenders.iter_mut().map(|contender| contender.run(folder)).collect::<Result<Vec<_>>>()?;
    let mut spent = Vec::from_iter(all.iter().map(|timed| timed.fastest.processor));
    for runs in 1..MOST_RUNS {
        if runs >= RUNS && spent.iter().sum::<f64>() >= LEAST_SECONDS * spent.len() as f64 {
            break;
        }
        for ((contender, timed), spent) in contenders.iter_mut().zip(&mut all).zip(&mut spent) {
            if *spent >= PATIENCE {
                continue;
            }
            let again = contender.run(folder)?;
            timed.has_succeeded &= again.has_succeeded;
            timed.varies |= again.result != timed.result;
            timed.fastest.processor = timed.fastest.processor.min(again.fastest.processor);
            timed.fastest.clock = timed.fastest.clock.min(again.fastest.clock);
            *spent += again.fastest.processor;
        }
    }
    Ok(all)
}

impl Contender {
    fn run(&mut self, folder: &Path) -> Result<Timed> {
        if let Some(cache) = self.cache.as_ref().filter(|cache| cache.exists()) {
            fs::remove_dir_all(cache)?;
        }
        let (printed, output) = (folder.join("printed"), folder.join(OUTPUT));
        fs::write(&output, "")?;
        let input = File::open(folder.join(INPUT)).map_or(Stdio::null(), Stdio::from);
        let command = self.command.current_dir(folder).stdin(input).stdout(File::create(&printed)?);

        let start = Instant::now();
        let (status, processor) = cpu_time::of_children(|| command.stderr(Stdio::null()).status());
        let fastest = Time { processor: processor.as_secs_f64(), clock: start.elapsed().as_secs_f64() };
        let has_succeeded = status.map_err(|error| format!("cannot run {command:?}: {error}"))?.success();
        Ok(Timed { fastest, result: [fs::read(printed)?, fs::read(output)?].concat(), varies: false, has_succeeded })
    }
}
