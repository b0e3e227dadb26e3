//! Finding and reading included files.

use super::{Assembler, Outcome, Stop};
use crate::asm::advice::quote;
use crate::asm::source::SourceFile;
use crate::asm::{Diagnostic, Expansion, Options, Span, canonical, input, limits};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Files {
    /// Each file read, the main one first, then the places where a missing one was looked for.
    pub paths: Vec<PathBuf>,
    /// By canonical path, so that one file is one `SourceFile` however it is spelt.
    loaded: FxHashMap<PathBuf, Arc<SourceFile>>,
    includes: usize,
    options: Options,
}

impl Files {
    pub fn new(main: &Arc<SourceFile>, options: &Options) -> Self {
        let loaded = FxHashMap::from_iter([(canonical(&main.path), main.clone())]);
        Self { paths: vec![main.path.clone()], loaded, includes: 0, options: options.clone() }
    }

    fn load(&mut self, path: &str, word: &Span) -> Outcome<Arc<SourceFile>> {
        let candidates = self.candidates(Path::new(path), word.path());
        let Some(found) = candidates.iter().find(|candidate| self.options.can_include(candidate)) else {
            let error = not_found(path, &candidates);
            self.paths.extend(candidates);
            return Err(error);
        };
        let key = canonical(found);
        if let Some(file) = self.loaded.get(&key) {
            return Ok(file.clone());
        }
        self.paths.push(found.clone());
        let file = input::included_source(found, &self.options.read(found)?)?;
        self.loaded.insert(key, file.clone());
        Ok(file)
    }

    /// The reference assemblers look only in the working directory. The other places let a build start anywhere:
    /// beside the including file, beside the main file, and above it where `src/main.tal` says `~src/part.tal`.
    fn candidates(&self, path: &Path, includer: &Path) -> Vec<PathBuf> {
        let folder_of = |file: &Path| file.parent().unwrap_or(Path::new("")).to_owned();
        let main_folder = folder_of(&self.paths[0]);
        let full_main_folder = folder_of(&canonical(&self.paths[0]));
        let within_main_folder = full_main_folder.file_name().and_then(|name| path.strip_prefix(name).ok());
        let mut candidates = vec![self.options.working_folder.join(path)];
        let others = [folder_of(includer).join(path), main_folder.join(path)];
        let above = within_main_folder.map(|rest| main_folder.join(rest));
        let named = self.options.include_folders.iter().map(|folder| folder.join(path));
        for candidate in others.into_iter().chain(above).chain(named) {
            if !candidates.contains(&candidate) {
                candidates.push(candidate);
            }
        }
        candidates
    }
}

impl Assembler {
    /// `~path`. Any fault ends the pass, since all that the file defines would be reported as missing.
    pub(super) fn include(&mut self, path: &str, word: &Span) -> Outcome {
        self.files.includes += 1;
        if self.files.includes > limits::INCLUDES {
            let error = Diagnostic::error(format!("the source includes files more than {} times", limits::INCLUDES));
            return Err(self.halt(Stop::Limit, error.at(word)));
        }
        let loaded = self.files.load(path, word);
        self.has_failed_include |= loaded.is_err();
        let file = match loaded {
            Ok(file) => file,
            Err(_) if self.files.options.skips_failed_includes => return Ok(()),
            Err(error) => return Err(self.halt(Stop::Error, error.at(word))),
        };
        let includes = word.expansions().filter(|expansion| matches!(expansion, Expansion::Include(_)));
        let mut being_read = includes.map(Expansion::site).chain([word]).map(Span::outside_macros);
        if being_read.any(|site| Arc::ptr_eq(&site.file, &file)) {
            let error = Diagnostic::error(format!("`{}` includes itself", file.path.display()));
            return Err(self.halt(Stop::Limit, error.at(word)));
        }
        if let Some(index) = &mut self.index {
            index.includes.push((word.clone(), file.path.clone()));
        }
        self.enter(Span::whole(&file), Expansion::Include(word.clone()))
    }
}

fn not_found(path: &str, candidates: &[PathBuf]) -> Diagnostic {
    if path.is_empty() {
        return Diagnostic::error("this include names no file");
    }
    if let Some(other) = candidates.iter().find(|candidate| candidate.exists()) {
        let what = if other.is_dir() { "a folder" } else { "not a regular file" };
        return Diagnostic::error(format!("cannot include {}: it is {what}", quote(path)));
    }
    let error = Diagnostic::error(format!("cannot find the included file {}", quote(path))).note(
        "it is looked for in the working directory, beside the including file, beside the main file, and in each -I",
    );
    if path.starts_with(['"', '\'']) { error.help("a path has no quotes, and cannot hold white space") } else { error }
}
