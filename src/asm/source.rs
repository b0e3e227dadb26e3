//! Source files, and places in them.

use super::encoding::Text;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub struct SourceFile {
    pub path: PathBuf,
    pub text: Text,
    line_starts: Vec<u32>,
    /// The end of each character that is not ASCII, and how many more bytes than UTF-16 units the text has by then.
    surpluses: OnceLock<Vec<(usize, usize)>>,
}

impl SourceFile {
    pub fn new(path: &Path, text: Text) -> Arc<Self> {
        let after_breaks = text.as_str().bytes().zip(1..).filter(|&(byte, _)| byte == b'\n').map(|(_, next)| next);
        let line_starts = std::iter::once(0).chain(after_breaks).collect();
        Arc::new(Self { path: path.to_owned(), text, line_starts, surpluses: OnceLock::new() })
    }

    /// The counts come from a table, since counting afresh would be slow in a generated file of one enormous line.
    fn utf16_units_before(&self, offset: usize) -> usize {
        let surpluses = self.surpluses.get_or_init(|| {
            let (mut surpluses, mut surplus) = (Vec::new(), 0);
            for (start, c) in self.text.as_str().char_indices().filter(|(_, c)| !c.is_ascii()) {
                surplus += c.len_utf8() - c.len_utf16();
                surpluses.push((start + c.len_utf8(), surplus));
            }
            surpluses
        });
        let before = &surpluses[..surpluses.partition_point(|&(end, _)| end <= offset)];
        offset - before.last().map_or(0, |&(_, surplus)| surplus)
    }
}

/// A stretch of source. It holds on to its file, so it can be shown with nothing else at hand.
#[derive(Clone)]
pub struct Span {
    pub(super) file: Arc<SourceFile>,
    pub(super) range: Range<usize>,
    pub(super) via: Option<Arc<Expansion>>,
}

/// The word that led the assembler into other text.
#[derive(Clone, Debug)]
pub enum Expansion {
    Macro(Span),
    Include(Span),
}

impl Expansion {
    pub fn site(&self) -> &Span {
        match self {
            Self::Macro(site) | Self::Include(site) => site,
        }
    }
}

impl Span {
    /// The whole of a file that is not Uxntal, decoded as a source file is.
    pub fn of_file(path: &Path, bytes: &[u8]) -> Self {
        let file = SourceFile::new(path, Text::decode(bytes));
        Self { range: 0..file.text.as_str().len(), file, via: None }
    }

    pub(super) fn whole(file: &Arc<SourceFile>) -> Self {
        Self { file: file.clone(), range: 0..file.text.as_str().len(), via: None }
    }

    /// Another stretch of the same file, reached in the same way.
    pub(super) fn with_range(&self, range: Range<usize>) -> Self {
        Self { file: self.file.clone(), range, via: self.via.clone() }
    }

    /// Those bytes of [`Self::text`].
    pub fn part(&self, bytes: Range<usize>) -> Self {
        self.with_range(self.range.start + bytes.start..self.range.start + bytes.end)
    }

    pub fn whole_file(&self) -> Self {
        Self::whole(&self.file)
    }

    /// The empty stretch just after it.
    pub fn end(&self) -> Self {
        self.with_range(self.range.end..self.range.end)
    }

    /// Where it is in the text of its file.
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// `text` as the bytes of a file that is saved in the same way as this one.
    pub fn save_alike(&self, text: &str) -> Vec<u8> {
        self.file.text.save_alike(text)
    }

    pub fn path(&self) -> &Path {
        &self.file.path
    }

    pub fn text(&self) -> &str {
        &self.file.text.as_str()[self.range.clone()]
    }

    /// The line on which it starts, counted from 1.
    pub fn line(&self) -> usize {
        self.file.line_starts.partition_point(|&start| start as usize <= self.range.start)
    }

    /// The character of that line at which it starts, counted from 1.
    pub fn column(&self) -> usize {
        self.line_text()[..self.range_in_line().start].chars().count() + 1
    }

    /// Likewise in UTF-16 units and from 0, as editors count.
    pub fn utf16_column(&self) -> usize {
        self.file.utf16_units_before(self.range.start) - self.file.utf16_units_before(self.line_range().start)
    }

    /// The whole line on which it starts, without the line break.
    pub fn line_text(&self) -> &str {
        &self.file.text.as_str()[self.line_range()]
    }

    /// The bytes of [`Self::line_text`] that it covers.
    pub fn range_in_line(&self) -> Range<usize> {
        let line = self.line_range();
        self.range.start - line.start..self.range.end.min(line.end) - line.start
    }

    /// The macro uses and includes that led here, innermost first.
    pub fn expansions(&self) -> impl Iterator<Item = &Expansion> {
        std::iter::successors(self.via.as_deref(), |expansion| expansion.site().via.as_deref())
    }

    /// Where it is in the author's running text: itself, or the use of the outermost macro that it came from.
    pub fn outside_macros(&self) -> &Span {
        let macros = self.expansions().take_while(|expansion| matches!(expansion, Expansion::Macro(_)));
        macros.last().map_or(self, Expansion::site)
    }

    fn line_range(&self) -> Range<usize> {
        let (starts, line) = (&self.file.line_starts, self.line());
        let end = starts.get(line).map_or(self.file.text.as_str().len(), |&next| next as usize - 1);
        starts[line - 1] as usize..end
    }
}

/// `file:line:column`.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path().display(), self.line(), self.column())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{self} {:?}", self.text())
    }
}
