//! `uxnc run --watch`, and `--resume`

use super::launch::{Launched, Prepared, RESUME};
use super::request::Request;
use crate::Error;
use crate::driver::Following;
use crate::driver::jit::FileUse;
use crate::support::scratch::Scratch;
use crate::support::watched::Watched;
use crate::tools::scenario::read_replay;
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};
use uxnc_runtime::replay;

const INPUT_SO_FAR: &str = "input.replay";

/// Builds and runs the program after every change, until a signal ends uxnc. If it `resumes`, each build first gets all
/// the input of those before.
pub fn watch(mut request: Request, following: &Following<Request>, resumes: bool) -> Result<Infallible, Error> {
    let history = resumes.then(|| History::new(&mut request)).transpose()?;
    let (invocation, mut watched, mut current) = (request.invocation.clone(), Watched::default(), None);
    let ((sender, file_uses), mut data_files) = (mpsc::channel(), DataFiles::default());
    loop {
        let updated = following.update(&mut request, &mut watched);
        // It names the history, which outlasts each request.
        request.invocation = invocation.clone();
        let reporter = request.reporter;
        if let Err(error) = updated.and_then(|()| rebuild(&request, &mut watched, &mut current, &sender)) {
            reporter.show(&error.diagnostics);
            reporter.status(if current.is_some() {
                "the last good build keeps running"
            } else {
                "waiting for a change"
            });
        }
        watched.await_change(|watched| {
            let ended = current.as_mut().and_then(|launched| launched.running.status());
            file_uses.try_iter().for_each(|file| data_files.note(file, watched));
            if let Some(status) = ended {
                current = None;
                // After a failure, the input is kept to try the next build on.
                if let Some(Err(error)) = history.as_ref().filter(|_| status.success()).map(History::forget) {
                    reporter.show(&error.diagnostics);
                }
                reporter.status(&format!("the program ended ({status}); waiting for a change"));
            }
        });
        reporter.status("rebuilding");
    }
}

/// The recording to which each build adds its input.
struct History {
    folder: Scratch,
    /// What it starts with: the events of `--replay`.
    start: Vec<u8>,
}

impl History {
    fn new(request: &mut Request) -> Result<Self, Error> {
        let invocation = &mut request.invocation;
        let replay = invocation.variable("UXNC_REPLAY").map(|path| replay_to_extend(path.as_ref())).transpose()?;
        let history = Self { folder: Scratch::new()?, start: replay.unwrap_or_default() };
        invocation.variables.insert(RESUME, history.folder.path().join(INPUT_SO_FAR).into());
        history.forget().map(|()| history)
    }

    fn forget(&self) -> Result<(), Error> {
        Ok(self.folder.write(INPUT_SO_FAR, &self.start).map(drop)?)
    }
}

/// The lines of a replay file in UTF-8, each with a line feed, since the player appends such lines.
fn replay_to_extend(path: &Path) -> Result<Vec<u8>, Error> {
    Ok(replay::plain_lines(&read_replay(path)?).iter().flat_map(|line| line.iter().chain(b"\n")).copied().collect())
}

/// Watches the files that the program reads, such as a level.
#[derive(Default)]
struct DataFiles {
    followed: BTreeSet<PathBuf>,
    /// These are not followed, or the program would restart itself with each save.
    saved: BTreeSet<PathBuf>,
}

impl DataFiles {
    fn note(&mut self, FileUse { path, is_changed }: FileUse, watched: &mut Watched) {
        /// A program can make up names for ever.
        const MOST_FILES: usize = 10_000;
        if is_changed {
            if self.followed.remove(&path) {
                watched.remove(&path);
            }
            self.saved.insert(path);
        } else if !self.saved.contains(&path) && !watched.has(&path) && self.followed.len() < MOST_FILES {
            // A folder changes with each of an editor's temporary files, and a device all the time.
            if path.is_file() || !path.exists() {
                watched.add([&path]);
                self.followed.insert(path);
            }
        }
    }
}

/// Puts a new build in the place of `current`: in the same window if it can, and otherwise in a new process.
fn rebuild(
    request: &Request,
    watched: &mut Watched,
    current: &mut Option<Launched>,
    file_uses: &Sender<FileUse>,
) -> Result<(), Error> {
    let program = request.load_watching(watched)?;
    let prepared = Prepared::new(request, &program)?;
    watched.add(prepared.worker.build.inputs());
    // The new frame does not wait for the checks.
    let has_taken_over = current.as_mut().is_some_and(|current| current.hand_over(&prepared));
    request.show_checks(&program);
    request.reporter.show(&prepared.worker.build.files_out_of_reach());
    if !has_taken_over {
        let executable = prepared.link(request)?;
        drop(current.take());
        *current = Some(prepared.launch(executable, file_uses.clone())?);
    }
    Ok(())
}
