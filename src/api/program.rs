//! What is compiled: a ROM, and whatever is known of its source.

use super::diagnostic::Diagnostic;
use super::error::{self, Error};
use crate::{analysis, asm};
use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};
use uxnc_runtime::isa;
use uxnc_runtime::package::{Label, SourceLine, Sources};

/// The path of a program that came on standard input.
pub(crate) const STANDARD_INPUT: &str = "<stdin>";

/// A generation of the language and its machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Today's Uxn.
    #[default]
    Current,
    /// As of 13 February 2023.
    Y2023,
    /// As of 1 September 2021.
    Y2021,
    /// As of 1 May 2021.
    Uxambly,
}

impl Dialect {
    pub(crate) fn of_machine(self) -> isa::Dialect {
        match self {
            Self::Current => isa::Dialect::Current,
            Self::Y2023 => isa::Dialect::Y2023,
            Self::Y2021 => isa::Dialect::Y2021,
            Self::Uxambly => isa::Dialect::Uxambly,
        }
    }
}

/// An assembled or loaded ROM, ready for a [`Compiler`](crate::Compiler).
#[derive(Clone)]
pub struct Program {
    pub(crate) name: String,
    pub(crate) dialect: isa::Dialect,
    pub(crate) assembled: asm::Program,
}

impl Program {
    /// Assembles a Uxntal source file, or reads a ROM and the `.sym` file beside it if there is one.
    pub fn load(path: impl AsRef<Path>, dialect: Dialect) -> Result<Self, Error> {
        let dialect = dialect.of_machine();
        Self::new(path.as_ref(), dialect, asm::load(path.as_ref(), dialect))
    }

    /// Assembles Uxntal that is in memory. `path` need not exist: it names the source in diagnostics, and includes are
    /// read from the disk as if the source lay there.
    ///
    /// ```
    /// use uxnc::{Dialect, Program};
    ///
    /// # fn main() -> Result<(), uxnc::Error> {
    /// let program = Program::assemble("one.tal", "|100 ;one BRK @one 01 @spare", Dialect::Current)?;
    /// assert_eq!(program.rom(), [0xa0, 0x01, 0x04, 0x00, 0x01]);
    /// assert!(program.symbols().any(|symbol| symbol == (0x0104, "one")));
    /// assert!(program.diagnostics().any(|warning| warning.message().contains("spare")));
    /// # Ok(())
    /// # }
    /// ```
    pub fn assemble(path: impl AsRef<Path>, source: impl AsRef<[u8]>, dialect: Dialect) -> Result<Self, Error> {
        let (path, dialect) = (path.as_ref(), dialect.of_machine());
        Self::new(path, dialect, asm::assemble_file(path, source.as_ref(), &asm::Options::new(dialect)))
    }

    pub(crate) fn load_with(path: &Path, options: &asm::Options) -> Result<Self, Error> {
        Self::new(path, options.dialect, asm::load_with(path, options))
    }

    fn new(path: &Path, dialect: isa::Dialect, loaded: Result<asm::Program, asm::Diagnostics>) -> Result<Self, Error> {
        let mut assembled = loaded.map_err(Error::program)?;
        if assembled.source_map.is_none() {
            assembled.warnings.extend(analysis::hint_for_rom(&assembled.rom, dialect));
        }
        Ok(Self { name: name_of(path).to_string_lossy().into_owned(), dialect, assembled })
    }

    /// The bytes of the ROM.
    pub fn rom(&self) -> &[u8] {
        &self.assembled.rom
    }

    /// What is doubtful in the source.
    pub fn warnings(&self) -> impl Iterator<Item = impl fmt::Display> {
        error::displayed(&self.assembled.warnings)
    }

    /// The same warnings, as values.
    pub fn diagnostics(&self) -> impl Iterator<Item = Diagnostic<'_>> {
        self.assembled.warnings.iter().map(Diagnostic)
    }

    /// The address and full name of each label, as in its `.sym` file.
    pub fn symbols(&self) -> impl Iterator<Item = (u16, &str)> {
        self.assembled.labels.iter().map(|(address, name)| (*address, name.as_str()))
    }

    /// Every file that was read, the input first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.assembled.files.iter().map(PathBuf::as_path)
    }

    /// The contents of its `.sym` file, unless it is a ROM that came without one.
    pub(crate) fn symbol_file(&self) -> Option<Vec<u8>> {
        let known = self.assembled.source_map.is_some() || !self.assembled.labels.is_empty();
        known.then(|| self.assembled.symbol_file())
    }

    /// The labels and source lines that a checked program names in its reports.
    pub(crate) fn sources(&self) -> Sources<'_> {
        let named = self.assembled.labels.iter().filter(|(_, name)| !asm::is_lambda_label(name));
        let labels = named.map(|(address, name)| Label { address: *address, name });
        let mut sources = Sources { labels: labels.collect(), ..Sources::default() };
        sources.labels.sort_by_key(|label| label.address);
        let Some(map) = &self.assembled.source_map else { return sources };
        for address in 0..=u16::MAX {
            let Some(span) = map.span_at(address).map(asm::Span::outside_macros) else { continue };
            let name = self.name_to_show(span.path());
            let file = sources.files.iter().position(|&known| known == name).unwrap_or_else(|| {
                sources.files.push(name);
                sources.files.len() - 1
            });
            let (file, number) = (file as u32, span.line() as u32);
            match sources.lines.last_mut() {
                Some(line) if (line.file, line.number, line.last + 1) == (file, number, address) => line.last = address,
                _ => sources.lines.push(SourceLine { first: address, last: address, file, number, text: shown(span) }),
            }
        }
        sources
    }

    /// A source file's name from the input's folder, so that an executable holds no path of the build machine.
    fn name_to_show<'a>(&self, path: &'a Path) -> &'a str {
        let below = self.files().next().and_then(Path::parent).and_then(|folder| path.strip_prefix(folder).ok());
        let name = below.filter(|below| below.is_relative()).map(Path::as_os_str).or(path.file_name());
        name.and_then(|name| name.to_str()).unwrap_or("source")
    }
}

/// What the program in a file is called: the file's name up to its first dot.
pub(crate) fn name_of(input: &Path) -> &OsStr {
    input.file_prefix().filter(|&name| name != STANDARD_INPUT).unwrap_or(OsStr::new("program"))
}

/// As much of a span's line as a report has room for. A generated program may be one enormous line.
fn shown(span: &asm::Span) -> &str {
    const LONGEST_LINE: usize = 400;
    let line = span.line_text();
    &line[..line.floor_char_boundary(LONGEST_LINE)]
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Program").field("name", &self.name).field("size", &self.rom().len()).finish_non_exhaustive()
    }
}
