//! Names: which are allowed, what they mean in a scope, and the words that define labels.

use super::labels::LabelId;
use super::{Assembler, Outcome, Stop};
use crate::asm::advice::quote;
use crate::asm::syntax::is_hex;
use crate::asm::{Diagnostic, Span, Warning, limits};
use std::borrow::Cow;

impl Assembler {
    /// `@name`
    pub(super) fn define_scope(&mut self, name: &str, word: &Span) -> Outcome {
        if let Some(sublabel) = name.strip_prefix('&') {
            self.report.add(Diagnostic::warning(Warning::OldForm, "`@&name` means no more than `&name`").at(word));
            return self.define_sublabel(sublabel, word);
        }
        self.check_length(name, word)?;
        self.syntax.scope_of(name).clone_into(&mut self.scope);
        self.check_name(name, word, self.syntax.label_is_number)?;
        self.define_label(name, word)
    }

    /// `&name`
    pub(super) fn define_sublabel(&mut self, name: &str, word: &Span) -> Outcome {
        self.define_label(&format!("{}/{name}", self.scope), word)
    }

    fn define_label(&mut self, name: &str, word: &Span) -> Outcome {
        self.warn_of_false_space(word);
        let id = self.mention(name, word)?;
        if let Some(first) = &self.labels[id].definition {
            let error = defined_twice(name, word, &first.span);
            let same_word = first.span.range == word.range && first.span.path() == word.path();
            return Err(if same_word {
                error.note("a label in a macro or an include is defined at each use")
            } else {
                error
            });
        }
        self.labels.define(id, &self.image, word);
        self.just_defined = Some(id);
        match self.macros.get(name) {
            Some(first) if self.syntax.one_namespace => Err(defined_twice(name, word, &first.name)),
            _ => Ok(()),
        }
    }

    /// The label that `name` stands for after a rune, or as a call.
    pub(super) fn label_named(&mut self, name: &str, word: &Span) -> Outcome<LabelId> {
        if name.is_empty() {
            return Err(nameless(word));
        }
        self.mention(&self.full_name(name), word)
    }

    pub(super) fn full_name<'a>(&self, name: &'a str) -> Cow<'a, str> {
        match name.strip_prefix('&').or(name.strip_prefix('/').filter(|_| self.syntax.slash_scopes)) {
            Some(sublabel) => format!("{}/{sublabel}", self.scope).into(),
            None => name.into(),
        }
    }

    fn mention(&mut self, name: &str, word: &Span) -> Outcome<LabelId> {
        self.check_length(name, word)?;
        self.index_mention(name, word);
        let id = self.labels.mention(name);
        self.check_label_count(word).map(|()| id)
    }

    /// `{`, after a rune or alone.
    pub(super) fn open_lambda(&mut self, word: &Span) -> Outcome<LabelId> {
        if self.open_lambdas.len() == limits::LAMBDA_DEPTH {
            let error = Diagnostic::error(format!("more than {} lambdas are open at once", limits::LAMBDA_DEPTH));
            return Err(self.halt(Stop::Limit, error.at(word)));
        }
        let id = self.labels.new_lambda();
        self.open_lambdas.push((id, word.clone()));
        self.check_label_count(word).map(|()| id)
    }

    /// `}`
    pub(super) fn close_lambda(&mut self, word: &Span) -> Outcome {
        self.warn_of_glued_bracket(word);
        let (id, _) = self.open_lambdas.pop().ok_or_else(|| Diagnostic::error("this `}` closes nothing").at(word))?;
        self.labels.define(id, &self.image, word);
        Ok(())
    }

    /// Checks the name that a `@` or `%` word defines.
    pub(super) fn check_name(&mut self, name: &str, word: &Span, is_number: fn(usize) -> bool) -> Outcome {
        self.check_length(name, word)?;
        let refused = |what| Err(Diagnostic::error(format!("`{name}` cannot be a name: it is {what}")).at(word));
        if name.is_empty() {
            return Err(nameless(word));
        } else if is_hex(name) && is_number(name.len()) {
            return refused("a hex number");
        } else if self.opcodes.byte(name).is_some() && !self.opcodes.is_break_with_modes(name) {
            return refused("an opcode");
        } else if matches!(name, "(" | ")" | "[" | "]" | "{" | "}") {
            return refused("a bracket");
        }
        if self.syntax.adopts_old_forms {
            if is_hex(name) {
                self.warn_of_old_form("a name made of hex digits", word, "add a letter past `f`");
            } else if self.syntax.split_rune(name).is_some() || name.starts_with(['(', ')', '[', ']', '{', '}']) {
                self.warn_of_old_form("a name that starts with a rune or a bracket", word, "start it with a letter");
            }
        }
        Ok(())
    }

    fn check_length(&mut self, name: &str, word: &Span) -> Outcome {
        if name.len() <= limits::NAME_LENGTH {
            return Ok(());
        }
        let error = Diagnostic::error(format!("the name {} is longer than {} bytes", quote(name), limits::NAME_LENGTH));
        Err(self.halt(Stop::Limit, error.at(word)))
    }

    fn check_label_count(&mut self, word: &Span) -> Outcome {
        if self.labels.count() <= limits::LABELS {
            return Ok(());
        }
        let error = Diagnostic::error(format!("the program has more than {} labels and lambdas", limits::LABELS));
        Err(self.halt(Stop::Limit, error.at(word)))
    }
}

pub fn defined_twice(name: &str, word: &Span, first: &Span) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is defined twice")).at(word).mark(first, "first defined here")
}

fn nameless(word: &Span) -> Diagnostic {
    let error = Diagnostic::error(format!("`{}` needs a name directly after it", word.text())).at(word);
    if word.text() == ";" { error.help("comments are written `( like this )`") } else { error }
}
