//! The test of a `.replay` file: a run from reset, whose `expect` lines are checked when their frame ends.
//!
//! ```text
//! 10 down 80
//! 90 expect score 000a
//! 90 expect screen
//! ```

use super::Request;
use super::machine::{Checks, Subject};
use super::outcome::{Failure, Outcome, parse_bytes};
use super::screens;
use crate::api::error::quoted;
use crate::support::{input, output};
use crate::{Error, Headless, Instance};
use std::path::{Path, PathBuf};
use uxnc_runtime::machine::Native;
use uxnc_runtime::replay::{self, Replay};

pub struct ReplayTest<'a> {
    request: &'a Request,
    path: &'a Path,
    text: Vec<u8>,
    /// In order of frame.
    expectations: Vec<Expectation>,
    /// The run ends with the last frame that has an event or an expectation.
    pub last_frame: u64,
}

struct Expectation {
    line: usize,
    frame: u64,
    /// The label and its bytes. Without one it is the screen that is compared.
    memory: Option<(String, Vec<u8>)>,
}

impl<'a> ReplayTest<'a> {
    pub fn read(request: &'a Request, path: &'a Path) -> Result<Self, Failure> {
        let text = input::read(path).map_err(|error| Failure::new(format!("it cannot be read: {}", error.cause)))?;
        Replay::parse(&text).map_err(|error| Failure::new(error.problem).at(error.number))?;
        let parse = |(line, text): (usize, String)| Expectation::parse(line, &text).map_err(|failure| failure.at(line));
        let mut expectations: Vec<_> = replay::expectations(&text).into_iter().map(parse).collect::<Result<_, _>>()?;
        expectations.sort_by_key(|expectation| expectation.frame);
        let last_frame = replay::last_frame(&text).unwrap_or(0);
        Ok(Self { request, path, text, expectations, last_frame })
    }

    /// `after_frame` is called as each frame ends.
    pub fn run(&self, subject: &Subject, native: Option<Native>, after_frame: impl FnMut()) -> Result<Outcome, Error> {
        let headless = Headless::new().replay(self.text.clone());
        subject.run(&headless, native, Outcome::of(self.path), |instance, checks, outcome| {
            self.play(instance, checks, outcome, after_frame)
        })
    }

    fn play(
        &self,
        instance: &mut Instance,
        checks: &Checks,
        outcome: &mut Outcome,
        mut after_frame: impl FnMut(),
    ) -> Result<(), Error> {
        let mut waiting = self.expectations.iter().peekable();
        instance.reset();
        if let Some(failure) = checks.failure_of_vectors(instance) {
            outcome.failures.push(Failure { message: format!("at reset, {}", failure.message), ..failure });
            return Ok(());
        }
        for frame in 0..=self.last_frame {
            let goes_on = instance.frame();
            if let Some(failure) = checks.failure_of_vectors(instance) {
                outcome.failures.push(Failure { message: format!("in frame {frame}, {}", failure.message), ..failure });
                return Ok(());
            }
            while let Some(expectation) = waiting.next_if(|expectation| expectation.frame == frame) {
                let failure = self.check(expectation, instance, &mut outcome.updated)?;
                outcome.failures.extend(failure.map(|failure| failure.at(expectation.line)));
            }
            if !goes_on {
                let missed = |missed: &Expectation| {
                    Failure::new(format!("the program ended in frame {frame}, before frame {}", missed.frame))
                        .at(missed.line)
                };
                outcome.failures.extend(waiting.next().map(missed));
                break;
            }
            after_frame();
        }

        // A plain recording is held to its last screen, once `--update` has saved that.
        let picture = self.path.with_extension("png");
        let wants_picture =
            self.request.updates && self.expectations.is_empty() && instance.session.devices.wants_window();
        if wants_picture || picture.exists() {
            outcome.failures.extend(self.check_screen(&picture, instance, &mut outcome.updated)?);
        }
        outcome.failures.extend(self.check_output(&instance.stdout(), &mut outcome.updated)?);
        Ok(())
    }

    fn check(
        &self,
        expectation: &Expectation,
        instance: &Instance,
        updated: &mut Vec<PathBuf>,
    ) -> Result<Option<Failure>, Error> {
        let frame = expectation.frame;
        let Some((label, expected)) = &expectation.memory else {
            return self.check_screen(&self.path.with_extension(format!("{frame}.png")), instance, updated);
        };
        Ok(match instance.read(label, expected.len()) {
            Ok(actual) if actual == *expected => None,
            Ok(actual) => {
                Some(Failure::new(format!("{} differs in frame {frame}", quoted(label))).with_bytes(expected, &actual))
            }
            Err(error) => error.diagnostics().next().map(|diagnostic| Failure::new(diagnostic.message())),
        })
    }

    fn check_screen(
        &self,
        picture: &Path,
        instance: &Instance,
        updated: &mut Vec<PathBuf>,
    ) -> Result<Option<Failure>, Error> {
        let screen = instance.screen();
        if self.request.updates && screens::update(picture, &screen)? {
            updated.push(picture.into());
        }
        screens::compare(picture, &screen)
    }

    /// Without a `.out` file, any output passes.
    fn check_output(&self, actual: &[u8], updated: &mut Vec<PathBuf>) -> Result<Option<Failure>, Error> {
        let path = self.path.with_extension("out");
        let saved = path.exists().then(|| input::read(&path)).transpose()?;
        let is_same =
            saved.as_deref().map_or(actual.is_empty(), |saved| saved == actual || as_written(saved) == actual);
        if !is_same && self.request.updates {
            output::replace(&[output::File { path: &path, bytes: actual, executable: false }])?;
            updated.push(path);
            return Ok(None);
        }
        let Some(saved) = saved.filter(|_| !is_same).as_deref().map(as_written) else { return Ok(None) };
        let lines = |bytes: &[u8]| -> Vec<String> {
            bytes.split_inclusive(|&byte| byte == b'\n').map(|line| format!("\"{}\"", line.escape_ascii())).collect()
        };
        let (expected, actual) = (lines(&saved), lines(actual));
        let index = expected.iter().zip(&actual).take_while(|(one, other)| one == other).count();
        let [expected, actual] = [expected, actual].map(|lines| lines.get(index).cloned().unwrap_or_default());
        let message = format!("the output differs from {} in line {}", quoted(&path), index + 1);
        Ok(Some(Failure::new(message).with_values(expected, actual)))
    }
}

/// Saved output without the byte-order mark and the carriage returns that an editor or git may have added.
fn as_written(saved: &[u8]) -> Vec<u8> {
    let saved = saved.strip_prefix("\u{feff}".as_bytes()).unwrap_or(saved);
    (0..saved.len()).filter(|&index| !saved[index..].starts_with(b"\r\n")).map(|index| saved[index]).collect()
}

impl Expectation {
    fn parse(line: usize, text: &str) -> Result<Self, Failure> {
        let words: Vec<&str> = text.split_ascii_whitespace().collect();
        let memory = match words[2..] {
            ["screen"] => None,
            [label, ref values @ ..] if !values.is_empty() => {
                let refuse = |word| Failure::new(format!("{} is not a byte or a short in hex", quoted(word)));
                Some((label.to_owned(), parse_bytes(values.iter().copied()).map_err(refuse)?))
            }
            _ => {
                return Err(Failure::new(
                    "`expect` takes a label and its bytes, as in `expect score 000a`, or `screen`",
                ));
            }
        };
        Ok(Self { line, frame: words[0].parse().expect("the replay has been parsed"), memory })
    }
}
