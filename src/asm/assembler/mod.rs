//! The assembler proper: one pass over the words, then the references that looked ahead.
//!
//! Each word is handled by a method that fails with the diagnostic for that word, and the pass then goes on with
//! the next. It stops early only where the rest would be misread, or at a limit.

mod expansion;
mod image;
mod include;
mod indexing;
mod labels;
mod names;
mod references;
mod report;
mod words;

pub use references::form_of;

use super::lexer::Lexer;
use super::opcodes::Opcodes;
use super::source::SourceFile;
use super::syntax::{FIRST_SCOPE, Syntax};
use super::{Diagnostic, Diagnostics, Index, Options, Program, SourceMap, Span, Warning, dialect_hint};
use expansion::{Budget, Macro};
use image::Image;
use include::Files;
use labels::{LabelId, Labels};
use references::Reference;
use report::Report;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
use uxnc_runtime::isa::{Dialect, RESET};

pub struct Failure {
    pub diagnostics: Diagnostics,
    pub passed_limit: bool,
}

pub fn assemble(source: &Arc<SourceFile>, options: &Options) -> Result<Program, Failure> {
    Assembler::run(source, options, false).finish()
}

pub fn assemble_and_index(source: &Arc<SourceFile>, options: &Options) -> (Result<Program, Failure>, Index) {
    let mut assembler = Assembler::run(source, options, true);
    // An editor still needs the names that come after a file which cannot be included.
    let index = match assembler.has_failed_include {
        true => Assembler::run(source, &Options { skips_failed_includes: true, ..options.clone() }, true).take_index(),
        false => assembler.take_index(),
    };
    (assembler.finish(), index)
}

/// Whether the source makes a program in this dialect: one with some bytes, and no errors.
pub fn accepts(source: &Arc<SourceFile>, options: &Options) -> bool {
    let mut assembler = Assembler::run(source, options, false);
    assembler.patch_references().is_empty() && !assembler.report.has_errors() && !assembler.image.is_blank()
}

type Outcome<T = ()> = Result<T, Diagnostic>;

/// Why a pass ended before the source did.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    Error,
    Limit,
}

struct Assembler {
    dialect: Dialect,
    syntax: &'static Syntax,
    opcodes: &'static Opcodes,
    files: Files,
    /// The main file, then each include and macro body that is being read.
    lexers: Vec<Lexer>,
    budget: Budget,
    stop: Option<Stop>,
    has_failed_include: bool,
    report: Report,
    image: Image,
    scope: String,
    labels: Labels,
    macros: FxHashMap<String, Macro>,
    /// The label defined by the word just read, to which a comment that comes next belongs.
    just_defined: Option<LabelId>,
    open_lambdas: Vec<(LabelId, Span)>,
    forward_references: Vec<Reference>,
    /// Words such as `'a` that were read as an old form, because no label had that name yet.
    read_as_old_forms: FxHashSet<String>,
    /// Those of them that an earlier pass found to be labels after all.
    late_labels: FxHashSet<String>,
    index: Option<Index>,
}

impl Assembler {
    fn run(source: &Arc<SourceFile>, options: &Options, indexed: bool) -> Self {
        let pass = |late_labels| Self::pass(source, options, late_labels, indexed.then(Index::default));
        let mut first = pass(FxHashSet::default());
        let mut late_labels = std::mem::take(&mut first.read_as_old_forms);
        late_labels.retain(|name| first.labels.is_defined(name));
        if late_labels.is_empty() || first.stop.is_some() { first } else { pass(late_labels) }
    }

    fn pass(source: &Arc<SourceFile>, options: &Options, late_labels: FxHashSet<String>, index: Option<Index>) -> Self {
        let dialect = options.dialect;
        let syntax = Syntax::of(dialect);
        let mut assembler = Self {
            dialect,
            syntax,
            opcodes: Opcodes::of(dialect),
            files: Files::new(source, options),
            lexers: vec![Lexer::new(Span::whole(source), syntax)],
            budget: Budget::new(source),
            stop: None,
            has_failed_include: false,
            report: Report::default(),
            image: Image::new(syntax.origin),
            scope: FIRST_SCOPE.to_owned(),
            labels: Labels::default(),
            macros: FxHashMap::default(),
            just_defined: None,
            open_lambdas: Vec::new(),
            forward_references: Vec::new(),
            read_as_old_forms: FxHashSet::default(),
            late_labels,
            index,
        };
        assembler.read_to_end();
        if let Some((path, address)) = options.appendix.as_ref().filter(|_| assembler.stop.is_none()) {
            (assembler.image.head, assembler.image.oversized_padding) = (usize::from(*address), None);
            if let Err(error) = assembler.include(&path.to_string_lossy(), &Span::whole(source).end()) {
                assembler.report.add(error);
            }
            assembler.read_to_end();
        }
        assembler
    }

    fn read_to_end(&mut self) {
        while !self.lexers.is_empty() && self.stop.is_none() {
            if let Err(error) = self.step() {
                self.report.add(error);
            }
            if self.report.is_full() && !self.has_failed_include {
                self.stop.get_or_insert(Stop::Error);
            }
        }
    }

    fn step(&mut self) -> Outcome {
        match self.next_word()? {
            Some(word) => self.word(&word),
            None => {
                self.lexers.pop();
                Ok(())
            }
        }
    }

    /// Ends the pass with this error.
    fn halt(&mut self, why: Stop, error: Diagnostic) -> Diagnostic {
        self.stop = Some(why);
        error
    }

    fn finish(mut self) -> Result<Program, Failure> {
        // After an early stop, most of the labels that seem to be missing are merely unread.
        if self.stop.is_none() {
            let unresolved = self.patch_references();
            self.report_unresolved(&unresolved);
            self.report_labels_beyond_memory();
        }
        if self.report.has_errors() {
            let diagnostics = self.report.finish().with_files(self.files.paths);
            return Err(Failure { diagnostics, passed_limit: self.stop == Some(Stop::Limit) });
        }
        self.review();
        let (rom, bytes) = self.image.finish();
        let labels = self.labels.defined().map(|(label, definition)| (definition.address, label.name.clone()));
        let definitions = self.labels.defined().map(|(label, definition)| (label.name.clone(), definition.clone()));
        let source_map = SourceMap { definitions: definitions.collect(), ..bytes };
        let (warnings, files) = (self.report.finish(), self.files.paths);
        Ok(Program { rom, labels: labels.collect(), source_map: Some(source_map), warnings, files })
    }

    /// Such a label would wrap round to the first bank. It does no harm unless it is used.
    fn report_labels_beyond_memory(&mut self) {
        for (label, definition) in self.labels.defined().filter(|(label, _)| label.used) {
            if let Some(padding) = &label.oversized_padding {
                self.report
                    .add(image::beyond_memory(padding).mark(&definition.span, "this label is there, and is used"));
            }
        }
    }

    /// The warnings that take the whole program to see.
    fn review(&mut self) {
        if self.image.is_blank() {
            self.report.add(Diagnostic::warning(
                Warning::EmptyProgram,
                "the program does nothing: it has no bytes other than zeros",
            ));
        }
        if matches!(self.dialect, Dialect::Current | Dialect::Y2023) {
            let mut used = self.labels.defined().filter(|(label, _)| label.used);
            if let Some(hint) = used.find_map(|(label, definition)| dialect_hint::old_port(&label.name, definition)) {
                self.report.add(hint);
            }
        }
        for (name, definition) in self.labels.unused() {
            // The fields of a record are often reached by their offsets alone.
            let is_field = name.contains('/') && !self.image.is_written(definition.address);
            if !is_field && definition.address != RESET {
                self.report.add(
                    Diagnostic::warning(Warning::UnusedLabel, format!("the label `{name}` is never used"))
                        .at(&definition.span),
                );
            }
        }
    }
}
