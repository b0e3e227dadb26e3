//! The editor's buffers, and the programs that they are part of.

use super::analysis::Analysis;
use super::places;
use crate::asm::{self, Mention, Options, Span, Token, Tokens};
use crate::tools::workspace::{self, Workspace};
use lsp_types::{Location, TextDocumentPositionParams, Uri};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Every path here is canonical.
pub struct Project {
    /// The folders that the editor has open.
    pub roots: Vec<PathBuf>,
    pub documents: BTreeMap<PathBuf, Document>,
    /// Its unsaved files are the documents.
    pub options: Options,
    /// By the folder around which it was searched.
    workspaces: FxHashMap<PathBuf, Rc<Workspace>>,
    /// By main file.
    analyses: FxHashMap<PathBuf, Rc<Analysis>>,
}

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
    includes: Vec<PathBuf>,
}

/// The place that a request asks about.
pub struct Cursor {
    pub file: PathBuf,
    pub tokens: Tokens,
    /// In the text of the tokens.
    pub offset: usize,
    pub analysis: Rc<Analysis>,
}

/// The mentions of something in all the programs that share it.
#[derive(Default)]
pub struct Sightings {
    pub programs: Vec<Rc<Analysis>>,
    /// By file, then by offset.
    pub places: BTreeMap<PathBuf, BTreeMap<usize, Span>>,
}

impl Project {
    pub fn new(options: Options) -> Self {
        let (workspaces, analyses) = Default::default();
        Self { roots: Vec::new(), documents: BTreeMap::new(), options, workspaces, analyses }
    }

    /// Opens or changes a document.
    pub fn set_text(&mut self, uri: Uri, version: i32, text: String) {
        let file = places::path_of(&uri);
        // The assembler would drop a byte-order mark, for which the editor counts a column.
        let bytes = text.strip_prefix('\u{feff}').map_or_else(|| text.clone(), |rest| format!(" {rest}")).into_bytes();
        let includes = workspace::included_paths(&file, &bytes, &options_near(&file, &self.options));
        if self.documents.get(&file).is_none_or(|old| old.includes != includes) {
            self.forget_the_disk();
        }
        self.analyses.retain(|_, analysis| !analysis.reads(&file));
        self.options.unsaved.insert(file.clone(), bytes.into());
        self.documents.insert(file, Document { uri, version, text, includes });
    }

    pub fn close(&mut self, uri: &Uri) {
        let file = places::path_of(uri);
        self.documents.remove(&file);
        self.options.unsaved.remove(&file);
        self.forget_the_disk();
    }

    pub fn forget_the_disk(&mut self) {
        self.workspaces.clear();
        self.analyses.clear();
    }

    /// The program that a file is analysed as part of: one that includes it, preferably an open one, or else the file
    /// itself.
    pub fn program_of(&mut self, file: &Path) -> Rc<Analysis> {
        let workspace = self.workspace(file);
        let mut mains = workspace.programs_including(file);
        mains.sort_by_key(|main| !self.documents.contains_key(main));
        // An error may stop a program short of the include. That error is then the one to show.
        let mut cut_short = None;
        for main in mains {
            let analysis = self.analysis(&main, &workspace);
            if analysis.reads(file) {
                return analysis;
            } else if analysis.program.is_none() {
                cut_short.get_or_insert(analysis);
            }
        }
        cut_short.unwrap_or_else(|| self.analysis(file, &workspace))
    }

    /// What `pick` takes of the mentions in `first`, and in each program that shares a file in which it takes any.
    pub fn sightings(&mut self, first: &Rc<Analysis>, pick: impl Fn(&Mention) -> Option<Span>) -> Sightings {
        let mut found = Sightings::default();
        let mut seen = BTreeSet::from([first.main.clone()]);
        let mut waiting = vec![first.clone()];
        while let Some(analysis) = waiting.pop() {
            for span in analysis.index.mentions.iter().filter_map(&pick) {
                let file = analysis.file_of(&span).to_owned();
                if !found.places.contains_key(&file) {
                    let workspace = self.workspace(&file);
                    let others =
                        workspace.programs_including(&file).into_iter().filter(|main| seen.insert(main.clone()));
                    waiting.extend(others.map(|main| self.analysis(&main, &workspace)));
                }
                found.places.entry(file).or_default().insert(span.range().start, span);
            }
            found.programs.push(analysis);
        }
        found
    }

    pub fn tokens(&self, file: &Path) -> Option<Tokens> {
        asm::tokens(file, self.options.unsaved.get(file)?, options_near(file, &self.options).dialect).ok()
    }

    /// `None` if the document is not open, or is not text.
    pub fn cursor(&mut self, place: &TextDocumentPositionParams) -> Option<Cursor> {
        let file = places::path_of(&place.text_document.uri);
        let tokens = self.tokens(&file)?;
        let offset = places::offset_of(tokens.text.text(), place.position);
        Some(Cursor { analysis: self.program_of(&file), file, tokens, offset })
    }

    /// An open file goes by the editor's own spelling, which may lead through a link.
    pub fn uri_of(&self, file: &Path) -> Option<Uri> {
        self.documents.get(file).map(|document| document.uri.clone()).or_else(|| places::uri_of(file))
    }

    pub fn location(&self, file: &Path, span: &Span) -> Option<Location> {
        Some(Location::new(self.uri_of(file)?, places::range_of(span)))
    }

    fn workspace(&mut self, file: &Path) -> Rc<Workspace> {
        let search = || Rc::new(Workspace::around(file, &self.roots, &options_near(file, &self.options)));
        self.workspaces.entry(file.with_file_name("")).or_insert_with(search).clone()
    }

    fn analysis(&mut self, main: &Path, workspace: &Workspace) -> Rc<Analysis> {
        let analyse = || {
            let project = crate::Project::around(main);
            let own = project.as_ref().and_then(|project| project.as_ref().ok());
            let mut options = workspace.options_for(main, &options_near(main, &self.options));
            if let Some(project) = own.filter(|project| asm::canonical(&project.main) == main) {
                options = Options { working_folder: project.folder().into(), ..options_near(main, &self.options) };
            }
            let allowed = own.map(|project| project.messages.allowed.clone()).unwrap_or_default();
            let mut analysis = Analysis::new(main, options);
            analysis.diagnostics.extend(project.and_then(Result::err).into_iter().flat_map(|error| error.diagnostics));
            analysis.diagnostics = analysis.diagnostics.without(&allowed);
            Rc::new(analysis)
        };
        self.analyses.entry(main.to_owned()).or_insert_with(analyse).clone()
    }
}

/// The server's own options, with the dialect and the include folders of the `uxnc.toml` at or above the file.
pub fn options_near(file: &Path, own: &Options) -> Options {
    let mut options = own.clone();
    if let Some(Ok(project)) = crate::Project::around(file) {
        options.include_folders.extend(project.include_folders);
        if own.dialect == Default::default() {
            options.dialect = project.dialect.of_machine();
        }
    }
    options
}

impl Cursor {
    /// The token that the cursor is in, or touches.
    pub fn token(&self) -> Option<&Token> {
        let ahead = self.tokens.list.iter().find(|token| token.span().range().end >= self.offset);
        ahead.filter(|token| token.span().range().start <= self.offset)
    }

    pub fn word(&self) -> Option<&Span> {
        self.token().filter(|token| token.word().is_some()).map(Token::span)
    }

    pub fn mentions(&self) -> impl Iterator<Item = &Mention> {
        self.word().into_iter().flat_map(|word| self.analysis.mentions_at(&self.file, word))
    }
}
