//! Where the next word comes from: the stack of files and macro bodies, and the macros themselves.
//!
//! A macro is kept as the stretch of source between its braces, and read afresh at each use.

use super::names::defined_twice;
use super::{Assembler, Outcome, Stop};
use crate::asm::advice::quote;
use crate::asm::lexer::{Lexer, Token};
use crate::asm::source::SourceFile;
use crate::asm::{Diagnostic, Expansion, Span, Warning, limits};
use std::sync::Arc;

pub struct Macro {
    /// The `%` word.
    pub name: Span,
    pub body: Span,
    pub used: bool,
}

/// How much text has been read. It is limited, since a few nested macros can expand to an enormous amount.
pub struct Budget {
    bytes: usize,
    words: usize,
}

impl Budget {
    pub fn new(source: &SourceFile) -> Self {
        Self { bytes: source.text.as_str().len(), words: 0 }
    }
}

impl Assembler {
    /// The next word of the innermost file or macro body.
    pub(super) fn next_word(&mut self) -> Outcome<Option<Span>> {
        while let Some(lexer) = self.lexers.last_mut() {
            let token = lexer.next_token().map_err(|error| self.halt(Stop::Error, error))?;
            let just_defined = self.just_defined.take();
            match token {
                None => break,
                Some(Token::Word(word)) => return self.count_word(&word).map(|()| Some(word)),
                Some(Token::Comment(comment)) => {
                    self.count_word(&comment)?;
                    self.warn_of_false_end(&comment);
                    if let Some(definition) = just_defined.and_then(|id| self.labels[id].definition.as_mut()) {
                        definition.comment = Some(comment);
                    }
                }
            }
        }
        Ok(None)
    }

    fn count_word(&mut self, word: &Span) -> Outcome {
        self.budget.words += 1;
        if self.budget.words > limits::EXPANDED_WORDS {
            return Err(self.too_long(limits::EXPANDED_WORDS, "words", word));
        }
        Ok(())
    }

    fn too_long(&mut self, limit: usize, unit: &str, word: &Span) -> Diagnostic {
        let error = Diagnostic::error(format!("the source expands to more than {limit} {unit}"));
        let error = error.at(word.outside_macros()).note("a macro or an included file counts again at each use");
        self.halt(Stop::Limit, error)
    }

    /// `(note)` looks like a whole comment, but hides everything up to the next lone `)`.
    fn warn_of_false_end(&mut self, comment: &Span) {
        let opener = comment.text().split(|c| c <= ' ').next().unwrap_or_default();
        if opener.ends_with(')') {
            let (start, end) = (comment.range.start, comment.range.end);
            let warning = Diagnostic::warning(Warning::IgnoredText, "this word opens a comment, and does not close it")
                .at(&comment.with_range(start..start + opener.len()))
                .help("put white space inside both brackets");
            let closer = comment.text().rfind(')').map_or(end, |offset| start + offset);
            self.report.add(warning.mark(&comment.with_range(closer..end), "the comment ends here"));
        }
    }

    /// Goes on reading in `text`, and comes back at its end.
    pub(super) fn enter(&mut self, text: Span, via: Expansion) -> Outcome {
        if self.lexers.len() > limits::EXPANSION_DEPTH {
            let message = format!("macros and includes are nested more than {} deep", limits::EXPANSION_DEPTH);
            return Err(self.halt(Stop::Limit, Diagnostic::error(message).at(via.site())));
        }
        self.budget.bytes += text.range.len();
        if self.budget.bytes > limits::EXPANDED_SIZE {
            return Err(self.too_long(limits::EXPANDED_SIZE, "bytes", via.site()));
        }
        self.lexers.push(Lexer::new(Span { via: Some(Arc::new(via)), ..text }, self.syntax));
        Ok(())
    }

    pub(super) fn expand_macro(&mut self, name: &str, word: &Span) -> Outcome {
        self.index_mention(name, word);
        let definition = self.macros.get_mut(name).expect("the caller found the macro");
        definition.used = true;
        let body = definition.body.clone();
        // Macros have no conditions, so a recursive one always reaches the limit on depth. Only then is recursion
        // looked for.
        if self.lexers.len() > limits::EXPANSION_DEPTH {
            let sites: Vec<&Span> = word.expansions().map(Expansion::site).collect();
            if let Some(inner_use) = sites.iter().rev().filter(|site| site.text() == word.text()).nth(1) {
                let error = Diagnostic::error(format!("the macro `{name}` expands to itself")).at(inner_use);
                return Err(self.halt(Stop::Limit, error.help("use a routine, which may call itself")));
            }
        }
        self.enter(body, Expansion::Macro(word.clone()))
    }

    /// `%name { body }`
    pub(super) fn define_macro(&mut self, name: &str, word: &Span) -> Outcome {
        let body = self.macro_body(word).map_err(|error| self.halt(self.stop.unwrap_or(Stop::Error), error))?;
        self.check_name(name, word, self.syntax.macro_is_number)?;
        self.warn_of_false_space(word);
        let label = self.labels.definition(name).filter(|_| self.syntax.one_namespace).map(|label| &label.span);
        if let Some(first) = self.macros.get(name).map(|first| &first.name).or(label) {
            return Err(defined_twice(name, word, first));
        }
        self.index_mention(name, word);
        self.macros.insert(name.to_owned(), Macro { name: word.clone(), body, used: false });
        Ok(())
    }

    fn macro_body(&mut self, name: &Span) -> Outcome<Span> {
        let start = self.macro_opening(name)?;
        let mut depth = 0_usize;
        let mut false_end = None;
        while let Some(word) = self.next_word()? {
            if self.syntax.opens_brace(word.text()) {
                depth += 1;
            } else if word.text().starts_with('}') {
                if depth == 0 {
                    self.warn_of_glued_bracket(&word);
                    return Ok(word.with_range(start..word.range.start));
                }
                depth -= 1;
            } else if word.text().ends_with('}') {
                false_end.get_or_insert(word);
            }
        }
        let mut error = Diagnostic::error(format!("the macro {} is never closed", quote(&name.text()[1..]))).at(name);
        if let Some(word) = false_end {
            error = error.mark(&word, "this does not close it");
        }
        Err(error.help("a macro ends at a `}` with white space before it"))
    }

    /// Skips to just after the `{` of a macro, and returns that position.
    fn macro_opening(&mut self, name: &Span) -> Outcome<usize> {
        let mut first_skipped = None;
        while let Some(word) = self.next_word()? {
            if !word.text().starts_with('{') {
                first_skipped.get_or_insert(word);
                continue;
            }
            if let Some(skipped) = first_skipped {
                let warning =
                    Diagnostic::warning(Warning::IgnoredText, "words between a macro's name and its `{` are ignored");
                self.report.add(warning.at(&skipped).mark(&word, "the body starts here"));
            }
            if let Some(lexer) = self.lexers.last_mut() {
                lexer.resume_inside(&word);
            }
            return Ok(word.range.start + 1);
        }
        let error = Diagnostic::error(format!("the macro {} has no body", quote(&name.text()[1..]))).at(name);
        Err(self.advise(error, name, Some("write `%name { body }`".to_owned())))
    }
}
