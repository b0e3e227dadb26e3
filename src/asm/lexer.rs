//! Cutting text into words and comments.

use super::syntax::Syntax;
use super::{Diagnostic, Span, advice};
use std::ops::Range;

pub enum Token {
    Word(Span),
    /// From its opening word to its closing one.
    Comment(Span),
}

impl Token {
    pub fn span(&self) -> &Span {
        match self {
            Self::Word(span) | Self::Comment(span) => span,
        }
    }

    /// Its text, unless it is a comment.
    pub fn word(&self) -> Option<&str> {
        if let Self::Word(word) = self { Some(word.text()) } else { None }
    }
}

/// Reads one file, or one macro body.
pub struct Lexer {
    /// What is still to be read.
    rest: Span,
    nested_comments: bool,
}

impl Lexer {
    pub fn new(text: Span, syntax: &Syntax) -> Self {
        Self { rest: text, nested_comments: syntax.nested_comments }
    }

    /// Fails at a comment that is never closed.
    pub fn next_token(&mut self) -> Result<Option<Token>, Diagnostic> {
        let Some(range) = self.next_range() else { return Ok(None) };
        let word = self.rest.with_range(range);
        Ok(Some(if word.text().starts_with('(') { Token::Comment(self.comment(&word)?) } else { Token::Word(word) }))
    }

    /// Goes back to just after the first byte of `word`, which is the word last read.
    pub fn resume_inside(&mut self, word: &Span) {
        self.rest.range.start = word.range.start + 1;
    }

    fn next_range(&mut self) -> Option<Range<usize>> {
        let bytes = self.rest.text().as_bytes();
        let start = bytes.iter().position(|&byte| byte > b' ')?;
        let length = bytes[start..].iter().take_while(|&&byte| byte > b' ').count();
        let start = self.rest.range.start + start;
        self.rest.range.start = start + length;
        Some(start..start + length)
    }

    fn comment(&mut self, opener: &Span) -> Result<Span, Diagnostic> {
        let text = opener.file.text.as_str().as_bytes();
        let mut depth = 1_usize;
        // The first word that its author may have taken for the end.
        let mut false_end = opener.text().contains(')').then(|| opener.range.clone());
        while let Some(range) = self.next_range() {
            match (&text[range.clone()], self.nested_comments) {
                (b"(", true) => depth += 1,
                (b")", _) | ([b')', ..], false) => depth -= 1,
                (word, _) if false_end.is_none() && word.contains(&b')') => false_end = Some(range.clone()),
                _ => {}
            }
            if depth == 0 {
                return Ok(opener.with_range(opener.range.start..range.end));
            }
        }
        let mut error = Diagnostic::error("this comment is never closed");
        if false_end.as_ref() != Some(&opener.range) {
            error = error.at(opener);
        }
        if let Some(word) = false_end.map(|range| opener.with_range(range)) {
            error = advice::note_odd_character(error, word.text()).mark(&word, "this `)` does not close it");
        }
        Err(error.help("a comment ends at a `)` with white space on both sides"))
    }
}
