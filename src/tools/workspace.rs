//! The source files around one file, and which of them are the programs that it is part of.

use crate::api::project::FILE_NAME;
use crate::asm::{self, Options, Token, canonical};
use crate::support::input::has_extension;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// A search reads no more folder entries than this, nor more bytes of source, so that it ends soon in any folder.
const MOST_ENTRIES: usize = 20_000;
const MOST_BYTES: usize = 32 << 20;
/// Outside a repository nothing marks the top of a project, so the files just above it are searched too.
const FOLDERS_ABOVE: usize = 2;

/// The sources of one project, nearest to some file first.
pub struct Workspace {
    options: Options,
    /// The highest folder that was searched.
    top: PathBuf,
    /// Canonical paths, each with the paths that the file names in its includes.
    sources: Vec<(PathBuf, Vec<PathBuf>)>,
}

impl Workspace {
    /// The project of `file` is the nearest folder with a project file or a repository, or else
    /// the first of `roots` that holds it, or else its folder.
    pub fn around(file: &Path, roots: &[PathBuf], options: &Options) -> Self {
        let file = canonical(file);
        let folders: Vec<&Path> = file.ancestors().skip(1).filter(|folder| folder.is_absolute()).collect();
        let repository =
            folders.iter().position(|folder| [FILE_NAME, ".git"].iter().any(|mark| folder.join(mark).exists()));
        let root = repository.or_else(|| folders.iter().position(|&folder| roots.iter().any(|root| root == folder)));
        let root = root.unwrap_or(0);
        let searched = &folders[..folders.len().min(root + 1 + if repository.is_some() { 0 } else { FOLDERS_ABOVE })];

        let mut search = Search { entries_left: MOST_ENTRIES, ..Search::default() };
        for (height, folder) in searched.iter().enumerate() {
            search.walk(folder, height <= root);
        }
        let unsaved = options.unsaved.keys().filter(|path| !path.exists());
        let (mut sources, mut size) = (Vec::new(), 0);
        for path in search.sources.iter().chain(unsaved) {
            let Ok(bytes) = options.read(path) else { continue };
            size += bytes.len();
            if size > MOST_BYTES {
                break;
            }
            sources.push((canonical(path), included_paths(path, &bytes, options)));
        }
        let top = searched.last().map_or_else(PathBuf::new, |top| top.to_path_buf());
        Self { options: options.clone(), top, sources }
    }

    /// The main files of the programs that include `file`, directly or not, nearest first.
    pub fn programs_including(&self, file: &Path) -> Vec<PathBuf> {
        let file = canonical(file);
        let mut reached = BTreeSet::from([file.as_path()]);
        let mut included = BTreeSet::new();
        let mut waiting = vec![file.as_path()];
        while let Some(part) = waiting.pop() {
            for (includer, _) in self.sources.iter().filter(|(source, paths)| self.includes(source, paths, part)) {
                included.insert(part);
                if reached.insert(includer) {
                    waiting.push(includer);
                }
            }
        }
        let is_main =
            |path: &&PathBuf| **path != file && reached.contains(path.as_path()) && !included.contains(path.as_path());
        self.sources.iter().map(|(path, _)| path).filter(is_main).cloned().collect()
    }

    /// How to assemble a program of the project, when nothing tells from which folder its author does.
    pub fn options_for(&self, main: &Path, options: &Options) -> Options {
        let mut options = options.clone();
        options.working_folder = main.parent().unwrap_or(main).to_owned();
        options.include_folders.extend(self.folders_of(main).map(Path::to_owned));
        options
    }

    fn includes(&self, source: &Path, paths: &[PathBuf], file: &Path) -> bool {
        paths.iter().filter(|path| path.file_name() == file.file_name()).any(|path| {
            let folders = self.folders_of(source).chain(self.options.include_folders.iter().map(PathBuf::as_path));
            let found = folders.map(|folder| folder.join(path)).find(|path| self.options.can_include(path));
            found.is_some_and(|found| canonical(&found) == file)
        })
    }

    /// The folder of a source, and those above it in the project.
    fn folders_of<'a>(&self, source: &'a Path) -> impl Iterator<Item = &'a Path> {
        source.ancestors().skip(1).take_while(|folder| folder.starts_with(&self.top))
    }
}

/// Every source file in and below a folder.
pub fn sources_below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut search = Search { entries_left: usize::MAX, ..Search::default() };
    search.walk(folder, true);
    search.first_error.map_or(Ok(search.sources), Err)
}

/// As many of them as a short search finds.
pub fn nearest_sources_below(folder: &Path) -> Vec<PathBuf> {
    let mut search = Search { entries_left: MOST_ENTRIES, ..Search::default() };
    search.walk(folder, true);
    search.sources
}

/// The paths that a file includes, as it spells them.
pub fn included_paths(path: &Path, bytes: &[u8], options: &Options) -> Vec<PathBuf> {
    let Ok(tokens) = asm::tokens(path, bytes, options.dialect) else { return Vec::new() };
    let mut words: Vec<&str> = tokens.list.iter().filter_map(Token::word).collect();
    // A comment that is being typed hides the rest of the file only for a moment.
    if tokens.unclosed.is_some() {
        let read = tokens.list.last().map_or(0, |last| last.span().range().end);
        words.extend(tokens.text.text()[read..].split_ascii_whitespace());
    }
    let has_include_word = asm::Syntax::of(options.dialect).include_word;
    let after_word = words.windows(2).filter(|pair| has_include_word && pair[0] == "include").map(|pair| pair[1]);
    words.iter().filter_map(|word| word.strip_prefix('~')).chain(after_word).map(PathBuf::from).collect()
}

#[derive(Default)]
struct Search {
    sources: Vec<PathBuf>,
    walked: BTreeSet<PathBuf>,
    entries_left: usize,
    first_error: Option<io::Error>,
}

impl Search {
    /// Goes breadth first, and leaves out what is hidden and links to folders.
    fn walk(&mut self, top: &Path, descends: bool) {
        let mut waiting = VecDeque::from([top.to_owned()]);
        while let Some(folder) = waiting.pop_front() {
            if self.entries_left == 0 || !self.walked.insert(folder.clone()) {
                continue;
            }
            let listing = fs::read_dir(&folder).and_then(|entries| entries.take(self.entries_left).collect());
            let mut entries: Vec<fs::DirEntry> = listing.unwrap_or_else(|error| {
                self.first_error.get_or_insert(io::Error::other(format!("`{}`: {error}", folder.display())));
                Vec::new()
            });
            self.entries_left -= entries.len();
            entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
            entries.sort_by_key(fs::DirEntry::file_name);
            for entry in entries {
                let path = entry.path();
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    waiting.extend(descends.then_some(path));
                } else if has_extension(&path, "tal") && path.is_file() {
                    self.sources.push(path);
                }
            }
        }
    }
}
