//! What uxnc says: diagnostics and progress on standard error, results on standard output.
//!
//! Nothing here panics when a stream is closed or full, as `println!` would.

use crate::asm::{Diagnostics, MessageFormat, Warning};
use crate::driver::{Reporter, is_standard_stream};
use crate::{Artifact, Error, ErrorKind};
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

static MESSAGES: OnceLock<Messages> = OnceLock::new();
/// The width of the line of progress that is on the terminal.
static PROGRESS_WIDTH: AtomicUsize = AtomicUsize::new(0);

/// Writes messages on standard error.
pub struct Messages {
    pub format: MessageFormat,
    pub denies_warnings: bool,
    /// Warnings of these names are not shown, and not denied.
    pub allowed: Vec<Warning>,
    /// Whether each warning takes only a line, as uxnasm's do.
    pub has_short_warnings: bool,
}

impl Default for Messages {
    fn default() -> Self {
        Self { format: Self::HUMAN, denies_warnings: false, allowed: Vec::new(), has_short_warnings: false }
    }
}

impl Messages {
    /// Colour is always asked for. `anstream` takes it out again for a pipe, a dumb terminal or `NO_COLOR`.
    pub const HUMAN: MessageFormat = MessageFormat::Human { color: true };

    /// Makes these the settings of the process, unless it has some.
    pub fn install(self) -> &'static Self {
        MESSAGES.get_or_init(|| self)
    }

    /// Whether a person reads standard error, rather than a tool that expects diagnostics alone.
    pub fn is_for_people(&self) -> bool {
        self.format == Self::HUMAN
    }
}

impl Reporter for Messages {
    fn warn(&self, warnings: &Diagnostics) -> Result<(), Error> {
        self.show(warnings);
        if self.denies_warnings && !warnings.without(&self.allowed).is_empty() {
            return Err(Error::setting("there are warnings, and --deny-warnings was given"));
        }
        Ok(())
    }

    fn show(&self, diagnostics: &Diagnostics) {
        let shown = diagnostics.without(&self.allowed);
        let is_short = self.has_short_warnings && shown.iter().all(|diagnostic| diagnostic.name.is_some());
        self.say(&match self.is_for_people() {
            true => shown.render_briefly(if is_short { MessageFormat::Short } else { self.format }),
            false => shown.render(self.format),
        });
    }

    fn status(&self, text: &str) {
        if self.is_for_people() {
            self.say(&format!("\x1b[1;36muxnc:\x1b[0m {text}\n"));
        }
    }

    fn progress(&self, text: &str) {
        if self.is_for_people() && io::stderr().is_terminal() {
            self.say(text);
            PROGRESS_WIDTH.store(text.len(), Relaxed);
        }
    }

    fn say(&self, text: &str) {
        wipe_progress();
        // There is nowhere left to report a failure.
        let _ = anstream::stderr().write_all(text.as_bytes());
    }
}

/// Reports why the command failed.
pub fn show_error(error: &Error) {
    Messages::default().install().show(&error.diagnostics);
}

/// Saves or prints an artifact, as `-o` says.
pub fn deliver(artifact: &Artifact, output: &Path) -> Result<(), Error> {
    if is_standard_stream(output) { print(artifact.bytes()) } else { artifact.write(output) }
}

/// Writes a result to standard output. A reader that has seen enough, such as `head`, is no failure.
pub fn print(bytes: &[u8]) -> Result<(), Error> {
    wipe_progress();
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::Io, format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// The same for text with colours, which only a terminal gets.
pub fn print_styled(text: &str) -> Result<(), Error> {
    match anstream::AutoStream::choice(&io::stdout()) {
        anstream::ColorChoice::Never => print(anstream::adapter::strip_str(text).to_string().as_bytes()),
        // Only this stream can colour the console of an older Windows. There is nowhere to report its failure.
        _ => {
            let _ = anstream::stdout().write_all(text.as_bytes());
            Ok(())
        }
    }
}

fn wipe_progress() {
    if let width @ 1.. = PROGRESS_WIDTH.swap(0, Relaxed) {
        let _ = write!(io::stderr(), "\r{:width$}\r", "");
    }
}
