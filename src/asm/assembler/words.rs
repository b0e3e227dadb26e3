//! What each word means.

use super::references::{Operand, Prefix, form_of};
use super::{Assembler, Outcome};
use crate::asm::advice::{self, quote};
use crate::asm::syntax::{GluedBrackets, is_hex, number};
use crate::asm::{Diagnostic, Span, Warning};
use uxnc_runtime::isa::Op;
use uxnc_runtime::machine::BANK_SIZE;

impl Assembler {
    pub(super) fn word(&mut self, word: &Span) -> Outcome {
        let text = word.text();
        let rune = self.syntax.split_rune(text);
        if (rune.is_none() || self.syntax.adopts_old_forms) && self.macros.contains_key(text) {
            return self.expand_macro(text, word);
        }
        match rune {
            Some(('#', digits)) => self.literal(digits, word),
            Some(('"', characters)) => self.text(characters, word),
            Some(('\'', characters)) => self.character(characters, word),
            Some(('@', name)) => self.define_scope(name, word),
            Some(('&', name)) => self.define_sublabel(name, word),
            Some(('|', operand)) => self.set_head(operand, word),
            Some(('$', operand)) => self.advance_head(operand, word),
            Some(('%', name)) => self.define_macro(name, word),
            Some(('~', path)) => self.include(path, word),
            _ => match rune.and_then(|(rune, name)| Some((form_of(rune)?, name))) {
                Some((form, name)) => self.refer(form, name, word),
                None => self.bare_word(word),
            },
        }
    }

    fn bare_word(&mut self, word: &Span) -> Outcome {
        let text = word.text();
        if let Some(bytes) = number(text) {
            return self.image.write(&bytes, word);
        }
        if let Some(byte) = self.opcodes.byte(text)
            && !(self.syntax.adopts_old_forms && self.opcodes.is_break_with_modes(text) && self.is_label(text))
        {
            return self.image.write(&[byte], word);
        }
        if self.skips_bracket(word) {
            return Ok(());
        }
        if text.starts_with('}') && self.syntax.lambdas {
            return self.close_lambda(word);
        }
        if text == "include" && self.syntax.include_word {
            let path = self.next_word()?.unwrap_or_else(|| word.with_range(word.range.end..word.range.end));
            return self.include(path.text(), &path);
        }
        if let Some(outcome) = self.old_rune(word) {
            return outcome;
        }
        let name = self.full_name(text);
        if self.macros.contains_key(&*name) {
            self.expand_macro(&name, word)
        } else if self.syntax.calls {
            self.refer((Prefix::Immediate(Op::Jsi), Operand::RelativeShort), text, word)
        } else {
            let rule =
                format!("in the {} dialect a label needs a rune; call one with `;label JSR2`", self.dialect.name());
            Err(self.unknown_word(text, word).note(rule))
        }
    }

    /// `:label` and `'c`, in a dialect that no longer has them.
    fn old_rune(&mut self, word: &Span) -> Option<Outcome> {
        let text = word.text();
        match text.split_at_checked(1).filter(|_| self.syntax.adopts_old_forms)? {
            (":", name) if !name.is_empty() && !self.is_label(text) => {
                self.warn_of_old_form("the rune `:`", word, "write `=` in its place");
                Some(self.refer((Prefix::Raw, Operand::Absolute), name, word))
            }
            ("'", character) if character.len() == 1 && !self.is_label(text) => {
                self.warn_of_old_form("the rune `'`", word, "write `\"` in its place");
                Some(self.character(character, word))
            }
            _ => None,
        }
    }

    /// Whether a word that could be an old form is a label. A "no" is checked when the pass is over.
    fn is_label(&mut self, text: &str) -> bool {
        let is_label = self.labels.is_defined(text) || self.late_labels.contains(text);
        if !is_label {
            self.read_as_old_forms.insert(text.to_owned());
        }
        is_label
    }

    /// `#12` and `#1234`
    fn literal(&mut self, digits: &str, word: &Span) -> Outcome {
        let Some(mut bytes) = number(digits) else {
            let error = Diagnostic::error(format!("{} is not a valid number", quote(word.text()))).at(word);
            let rule = || "`#` takes two or four of the digits `0-9a-f`".to_owned();
            return Err(self.advise(error, word, Some(advice::for_number("#", digits).unwrap_or_else(rule))));
        };
        bytes.insert(0, self.opcodes.literal(bytes.len()));
        self.image.write(&bytes, word)
    }

    /// `"text`
    fn text(&mut self, characters: &str, word: &Span) -> Outcome {
        if characters.is_empty() {
            let warning = Diagnostic::warning(Warning::IgnoredText, "a lone `\"` writes nothing").at(word);
            self.report.add(warning.help("write a space as `20`, and a quote as `22`"));
            return Ok(());
        }
        self.warn_of_false_space(word);
        if word.file.text.is_legacy() && !characters.is_ascii() {
            let warning = Diagnostic::warning(
                Warning::LegacyEncoding,
                "this file is not UTF-8, so text is written in the file's own encoding",
            );
            self.report.add(warning.at(word).help("save the file as UTF-8"));
        }
        self.image.write(&word.file.text.encode(characters), word)
    }

    /// `'c`
    fn character(&mut self, characters: &str, word: &Span) -> Outcome {
        self.image.write(&[word.file.text.encode(characters).first().copied().unwrap_or(0)], word)
    }

    /// `|address`
    fn set_head(&mut self, operand: &str, word: &Span) -> Outcome {
        let address = self.padding(operand, word)?;
        if !self.syntax.rewinds && self.image.has_written() && address < self.image.head {
            let error = Diagnostic::error(format!("`|` cannot go backwards in the {} dialect", self.dialect.name()));
            return Err(error.mark(word, format!("the head is already at `{:04x}`", self.image.head)));
        }
        self.image.head = address;
        self.image.oversized_padding = (address >= BANK_SIZE).then(|| word.clone());
        Ok(())
    }

    /// `$size`
    fn advance_head(&mut self, operand: &str, word: &Span) -> Outcome {
        let size = self.padding(operand, word)?;
        self.image.reserve(size, word);
        if size >= BANK_SIZE {
            self.image.oversized_padding = Some(word.clone());
        }
        Ok(())
    }

    /// The value of what follows `|` or `$`. One over `ffff` keeps its last four digits, and stays over `ffff`.
    fn padding(&mut self, operand: &str, word: &Span) -> Outcome<usize> {
        let text = word.text();
        if operand.is_empty() {
            self.report.add(
                Diagnostic::warning(Warning::IgnoredText, format!("a lone `{text}` is taken as `{text}0`")).at(word),
            );
            return Ok(0);
        }
        if is_hex(operand) {
            let shift_in = |value: usize, digit| {
                let shifted = value * 16 + digit as usize;
                if shifted < BANK_SIZE { shifted } else { BANK_SIZE + shifted % BANK_SIZE }
            };
            return Ok(operand.chars().filter_map(|digit| digit.to_digit(16)).fold(0, shift_in));
        }
        let mut fault = "is not a hex number";
        if self.syntax.label_padding {
            let label = self.label_named(operand, word)?;
            if let Some(address) = self.labels.address_or_implied(label) {
                return Ok(address.into());
            }
            fault = "is neither a hex number nor a label defined above";
        }
        let error = Diagnostic::error(format!("the padding {} {fault}", quote(operand))).at(word);
        let guess = advice::for_number(&text[..1], operand).or_else(|| self.similar_name(&self.full_name(operand)));
        Err(self.advise(error, word, guess))
    }

    /// `[`, `]` and a stray `)`, which mean nothing.
    fn skips_bracket(&mut self, word: &Span) -> bool {
        let text = word.text();
        let glued = self.syntax.glued_brackets;
        if !text.starts_with(['[', ']', ')']) || (text.len() > 1 && glued == GluedBrackets::Name) {
            return false;
        }
        if text.starts_with(')') && self.syntax.nested_comments {
            self.report.add(Diagnostic::warning(Warning::IgnoredText, "this `)` closes no comment").at(word));
        } else if word.file.text.as_str()[..word.range.start].ends_with('\x1b') {
            let warning =
                Diagnostic::warning(Warning::IgnoredText, "a terminal's colour code hides the rest of this word")
                    .at(word);
            self.report.add(warning.help("save the source again without colours"));
        } else if glued == GluedBrackets::SkippedWithWarning {
            self.warn_of_glued_bracket(word);
        }
        true
    }

    pub(super) fn warn_of_glued_bracket(&mut self, word: &Span) {
        if let Some(help) = advice::for_glued_bracket(word.text()) {
            let warning =
                Diagnostic::warning(Warning::IgnoredText, "what follows a bracket in the same word is ignored")
                    .at(word);
            self.report.add(advice::note_odd_character(warning, word.text()).help(help));
        }
    }

    /// Warns of a character that only looks like a space. Words that accept any character would silently take in the
    /// next word.
    pub(super) fn warn_of_false_space(&mut self, word: &Span) {
        if let Some(name) = word.text().chars().find_map(advice::false_space) {
            let warning = Diagnostic::warning(Warning::FalseSpace, format!("{name} does not separate words")).at(word);
            self.report.add(advice::note_odd_character(warning, word.text()));
        }
    }

    pub(super) fn warn_of_old_form(&mut self, form: &str, word: &Span, help: &str) {
        self.report.add(
            Diagnostic::warning(Warning::OldForm, format!("{form} is no longer standard Uxntal")).at(word).help(help),
        );
    }
}
