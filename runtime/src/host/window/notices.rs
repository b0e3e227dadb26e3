//! What the window has to tell the user, who may have no terminal to read.

use crate::devices::file::{Access, Failure, Problem};
use crate::host::io::disk::paths::host_path;
use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const INFO_TIME: Duration = Duration::from_secs(4);
/// A problem that repeats faster than this comes from a loop in the program, and not from the user trying again.
const QUIET_TIME: Duration = Duration::from_secs(2);
/// When one warning has replaced another, a key pressed within this time is ignored, since it was meant for the earlier
/// one.
const READING_TIME: Duration = Duration::from_secs(1);
/// For each kind of access.
const MOST_WARNINGS: usize = 8;
/// A longer path or reason is shown without its middle.
const LONGEST_TEXT: usize = 150;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub text: String,
    /// Whether work is at stake.
    pub is_warning: bool,
}

#[derive(Default)]
pub struct Notices {
    /// The first is shown. Saves come before reads.
    warnings: VecDeque<Problem>,
    /// When a save last took the first place from a read.
    displaced: Option<Instant>,
    /// The problems that the user has dismissed or need see only once, and when each last happened.
    dismissed: Vec<(Problem, Instant)>,
    /// A short-lived message, and when it expires.
    info: Option<(String, Instant)>,
    /// A message that stays, and is shown when there is no other.
    held: Option<String>,
}

impl Notices {
    pub fn current(&self, now: Instant) -> Option<Notice> {
        if let Some(problem) = self.warnings.front() {
            return Some(Notice { text: warning(problem), is_warning: true });
        }
        let text = self.info.as_ref().filter(|(_, end)| now < *end).map(|(text, _)| text).or(self.held.as_ref())?;
        Some(Notice { text: text.clone(), is_warning: false })
    }

    /// Shows a message for a few seconds.
    pub fn inform(&mut self, text: String, now: Instant) {
        self.info = Some((text, now + INFO_TIME));
    }

    /// Shows a message until the next call.
    pub fn hold(&mut self, text: Option<String>) {
        (self.held, self.info) = (text, None);
    }

    pub fn report(&mut self, problem: Problem, now: Instant) {
        self.dismissed.retain(|(_, last)| now - *last < QUIET_TIME);
        if let Some((_, last)) = self.dismissed.iter_mut().find(|(known, _)| *known == problem) {
            *last = now;
        } else if problem.access == Access::Look && matches!(problem.failure, Failure::Refused { is_unread: false, .. })
        {
            // No file is there whose contents the user could miss.
            self.inform(format!("outside the sandbox: {}", printable(&problem.path)), now);
            if self.dismissed.len() < 2 * MOST_WARNINGS {
                self.dismissed.push((problem, now));
            }
        } else if !self.warnings.contains(&problem) {
            self.warn(problem, now);
        }
    }

    /// Takes the path that is shown, for the sandbox to allow.
    pub fn allow(&mut self, now: Instant) -> Option<Vec<u8>> {
        let is_read = self.displaced.is_none_or(|then| now - then >= READING_TIME);
        let location = allowable(self.warnings.front().filter(|_| is_read)?)?.to_vec();
        let advice = match self.warnings.pop_front()?.failure {
            Failure::Refused { is_unread: true, .. } => "allowed, but not yet read: open it again.",
            _ => "allowed, but not yet written: save again.",
        };
        self.inform(advice.into(), now);
        Some(location)
    }

    pub fn dismiss(&mut self, now: Instant) {
        self.info = None;
        self.dismissed.extend(self.warnings.drain(..).map(|problem| (problem, now)));
    }

    fn warn(&mut self, problem: Problem, now: Instant) {
        if self.warnings.iter().filter(|other| other.access == problem.access).count() == MOST_WARNINGS {
            return;
        }
        if problem.access == Access::Look {
            return self.warnings.push_back(problem);
        }
        // The warning about a save replaces any about a read of the same file.
        self.warnings.retain(|other| other.access == Access::Change || other.failure != problem.failure);
        let place = self.warnings.partition_point(|other| other.access == Access::Change);
        if place == 0 && !self.warnings.is_empty() {
            self.displaced = Some(now);
        }
        self.warnings.insert(place, problem);
    }
}

/// The path that a key may allow. Allowing a folder would allow all that is in it, which no save needs.
fn allowable(problem: &Problem) -> Option<&[u8]> {
    let Failure::Refused { location, .. } = &problem.failure else { return None };
    (!location.is_empty() && !as_path(location).is_dir()).then_some(location)
}

fn warning(problem: &Problem) -> String {
    let path = printable(allowable(problem).unwrap_or(&problem.path));
    let (headline, advice) = match (&problem.failure, problem.access) {
        (Failure::System(cause), Access::Look) => ("NOT OPENED: cannot read", printable(cause.as_bytes())),
        (Failure::System(cause), Access::Change) => ("NOT SAVED: cannot write", printable(cause.as_bytes())),
        (_, Access::Look) => ("NOT OPENED: this program may not read", "F8 allows it; then open it again.".into()),
        (Failure::Refused { is_unread: true, .. }, Access::Change) => (
            "NOT SAVED: this program has not read",
            "A save would wipe out what is in it. Save under another name, or press F8 and open it again.".into(),
        ),
        (_, Access::Change) => {
            let key = match allowable(problem) {
                Some(location) if as_path(location).exists() => "F8 lets it REPLACE that file; then save again.\n",
                Some(_) => "F8 allows it; then save again.\n",
                None => "",
            };
            ("NOT SAVED: this program may not write to", format!("{key}To allow a folder, set UXNC_ALLOW_PATH."))
        }
    };
    format!("{headline}\n{path}\n{advice}\nF9 hides this.")
}

/// A line break in a name must not pass for a line of the warning.
fn printable(text: &[u8]) -> String {
    let mut text: Vec<char> =
        String::from_utf8_lossy(text).chars().map(|c| if c.is_control() { '\x7f' } else { c }).collect();
    if text.len() > LONGEST_TEXT {
        text.splice(LONGEST_TEXT / 2..text.len() - LONGEST_TEXT / 2, "...".chars());
    }
    String::from_iter(text)
}

fn as_path(location: &[u8]) -> PathBuf {
    host_path(location).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::super::banner::{Banner, ROOM};
    use super::*;

    fn refusal(path: &str, access: Access, is_unread: bool) -> Problem {
        Problem { path: path.into(), access, failure: Failure::Refused { location: path.into(), is_unread } }
    }

    #[test]
    fn a_save_is_shown_before_a_read_but_takes_no_key_that_was_meant_for_that() {
        let (mut notices, now) = (Notices::default(), Instant::now());
        notices.report(refusal("/read", Access::Look, true), now);
        notices.report(refusal("/saved", Access::Change, false), now);
        assert!(notices.current(now).unwrap().text.contains("/saved"));
        assert_eq!(notices.allow(now), None);
        assert_eq!(notices.allow(now + READING_TIME), Some("/saved".into()));
    }

    #[test]
    fn a_key_allows_the_path_that_is_shown_and_no_later_one() {
        let (mut notices, now) = (Notices::default(), Instant::now());
        assert_eq!(notices.allow(now), None);
        for path in ["/first", "/second", "/first"] {
            notices.report(refusal(path, Access::Change, false), now);
        }
        for path in ["/first", "/second"] {
            assert!(notices.current(now).unwrap().text.contains(path));
            assert_eq!(notices.allow(now), Some(path.into()));
        }
        assert!(!notices.current(now).unwrap().is_warning);
        assert_eq!(notices.current(now + INFO_TIME), None);
    }

    #[test]
    fn a_dismissed_warning_returns_for_a_new_save_but_not_for_a_habit() {
        let (mut notices, start) = (Notices::default(), Instant::now());
        notices.report(refusal("/log", Access::Change, false), start);
        notices.dismiss(start);
        for (second, is_shown) in [(1, false), (2, false), (3, false), (6, true)] {
            let now = start + Duration::from_secs(second);
            notices.report(refusal("/log", Access::Change, false), now);
            assert_eq!(notices.current(now).is_some(), is_shown, "at {second} s");
        }
    }

    #[test]
    fn any_warning_fits_in_the_room_that_is_made_for_it() {
        for part in ["a", "\n", "twenty-six-letters-in-all "] {
            let path = part.repeat(500);
            let cause = "No space left on device (os error 28); its old contents are damaged";
            let failed = Problem { failure: Failure::System(cause.into()), ..refusal(&path, Access::Change, false) };
            for problem in [refusal(&path, Access::Change, false), refusal(&path, Access::Change, true), failed] {
                let text = warning(&problem);
                assert!(Banner::new(&text, ROOM).background.height() <= ROOM[1], "{text}");
            }
        }
    }
}
