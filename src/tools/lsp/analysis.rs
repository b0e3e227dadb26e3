//! All that is known of one program, as it stands in the editor.

use crate::asm::{self, Diagnostics, Index, Mention, Options, Program, Span, canonical};
use crate::tools::check;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

pub struct Analysis {
    pub main: PathBuf,
    /// What it was assembled with.
    pub options: Options,
    /// Absent while there are errors.
    pub program: Option<Program>,
    /// The assembler's, and when it finds no error those of `uxnc check`.
    pub diagnostics: Diagnostics,
    pub index: Index,
    /// The canonical path of each file that was read or looked for.
    files: FxHashMap<PathBuf, PathBuf>,
}

impl Analysis {
    pub fn new(main: &Path, options: Options) -> Self {
        let (outcome, index) = asm::assemble_and_index(main, &options);
        let (program, diagnostics) = match outcome {
            Ok(program) => {
                let mut warnings = program.warnings.clone();
                warnings.extend(check::warnings(options.dialect, &program));
                (Some(program), warnings)
            }
            Err(errors) => (None, errors),
        };
        let files = program.as_ref().map_or(diagnostics.files(), |program| &program.files);
        let files = files.iter().map(|path| (path.clone(), canonical(path))).collect();
        Self { main: main.to_owned(), options, program, diagnostics, index, files }
    }

    pub fn reads(&self, file: &Path) -> bool {
        self.files.values().any(|read| read == file)
    }

    /// The canonical path of a span's file.
    pub fn file_of<'a>(&'a self, span: &'a Span) -> &'a Path {
        self.files.get(span.path()).map_or(span.path(), PathBuf::as_path)
    }

    /// Whether `span`, which the assembler read, is the same stretch as `word` of `file`.
    pub fn is_at(&self, span: &Span, file: &Path, word: &Span) -> bool {
        span.range() == word.range() && self.file_of(span) == file
    }

    /// What a word of `file` names. In a macro that may be several things.
    pub fn mentions_at<'a>(&'a self, file: &'a Path, word: &'a Span) -> impl Iterator<Item = &'a Mention> {
        self.index.mentions.iter().filter(move |mention| self.is_at(&mention.word, file, word))
    }
}
