//! Collecting one build's diagnostics, without letting one cause fill the screen.

use crate::asm::{Diagnostic, Diagnostics, Span, Warning, limits};

/// A build gives up after this many errors, repeats included.
const MOST_FAULTS: usize = 1000;

#[derive(Default)]
pub struct Report {
    errors: Tally,
    /// Each kind has its own limit, so that one which is allowed hides no other.
    warnings: Vec<(Warning, Tally)>,
}

#[derive(Default)]
struct Tally {
    /// Each different message at its first place, with the later places.
    shown: Vec<(Diagnostic, Vec<Span>)>,
    hidden: usize,
    total: usize,
}

impl Report {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        let tally = match diagnostic.name {
            None => &mut self.errors,
            Some(name) => {
                let known = self.warnings.iter().position(|&(known, _)| known == name);
                let index = known.unwrap_or_else(|| {
                    self.warnings.push((name, Tally::default()));
                    self.warnings.len() - 1
                });
                &mut self.warnings[index].1
            }
        };
        tally.total += 1;
        if let Some((_, repeats)) = tally.shown.iter_mut().find(|(first, _)| first.message == diagnostic.message) {
            repeats.extend(diagnostic.marks.into_iter().take(1).map(|mark| mark.span).chain(diagnostic.repeats));
        } else if tally.shown.len() < limits::MESSAGES {
            let repeats = diagnostic.repeats.to_vec();
            tally.shown.push((diagnostic, repeats));
        } else {
            tally.hidden += 1;
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors.total > 0
    }

    /// Whether so many errors have been found that the assembler should stop.
    pub fn is_full(&self) -> bool {
        self.errors.hidden > 0 || self.errors.total >= MOST_FAULTS
    }

    /// Warnings come first, so that the errors are what stays on the screen.
    pub fn finish(self) -> Diagnostics {
        let more_errors = self.is_full().then(|| Diagnostic::error("too many errors; stopping here"));
        let warnings = self.warnings.into_iter().flat_map(|(name, tally)| {
            let more = (tally.hidden > 0).then(|| Diagnostic::more_warnings(name, tally.hidden));
            tally.diagnostics().chain(more)
        });
        warnings.chain(self.errors.diagnostics()).chain(more_errors).collect()
    }
}

impl Tally {
    fn diagnostics(self) -> impl Iterator<Item = Diagnostic> {
        let shown = self.shown.into_iter().map(|(first, repeats)| Diagnostic { repeats: repeats.into(), ..first });
        shown.map(|diagnostic| match diagnostic.repeats.len() {
            0 => diagnostic,
            1 => diagnostic.note("this happens once more"),
            repeats => diagnostic.note(format!("this happens {repeats} more times")),
        })
    }
}
