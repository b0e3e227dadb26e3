//! Words that refer to a label, and what to say when there is no such label.

use super::image::Placeholder;
use super::labels::LabelId;
use super::{Assembler, Outcome};
use crate::asm::advice::{self, quote};
use crate::asm::syntax::is_hex;
use crate::asm::{Diagnostic, Span};
use rustc_hash::FxHashMap;
use uxnc_runtime::isa::Op;

/// How a label's address is written.
#[derive(Clone, Copy)]
pub enum Operand {
    Absolute,
    ZeroPage,
    RelativeByte,
    RelativeShort,
}

/// What is written before it.
#[derive(Clone, Copy)]
pub enum Prefix {
    Raw,
    Literal,
    Immediate(Op),
}

pub struct Reference {
    label: LabelId,
    operand: Operand,
    place: Placeholder,
    word: Span,
}

/// What a rune writes, if it refers to a label.
pub fn form_of(rune: char) -> Option<(Prefix, Operand)> {
    Some(match rune {
        ';' => (Prefix::Literal, Operand::Absolute),
        '=' | ':' => (Prefix::Raw, Operand::Absolute),
        '.' => (Prefix::Literal, Operand::ZeroPage),
        '-' => (Prefix::Raw, Operand::ZeroPage),
        ',' => (Prefix::Literal, Operand::RelativeByte),
        '_' => (Prefix::Raw, Operand::RelativeByte),
        '!' => (Prefix::Immediate(Op::Jmi), Operand::RelativeShort),
        '?' => (Prefix::Immediate(Op::Jci), Operand::RelativeShort),
        _ => return None,
    })
}

impl Operand {
    const fn size(self) -> usize {
        match self {
            Self::ZeroPage | Self::RelativeByte => 1,
            Self::Absolute | Self::RelativeShort => 2,
        }
    }
}

impl Assembler {
    pub(super) fn refer(&mut self, (prefix, operand): (Prefix, Operand), name: &str, word: &Span) -> Outcome {
        let is_lambda = name == "{" && self.syntax.lambdas;
        let label = if is_lambda { self.open_lambda(word)? } else { self.label_named(name, word)? };
        let size = operand.size();
        match prefix {
            Prefix::Raw => self.image.write(&[0; 2][..size], word)?,
            Prefix::Literal => self.image.write(&[self.opcodes.literal(size), 0, 0][..=size], word)?,
            Prefix::Immediate(op) => self.image.write(&[self.opcodes.immediate(op), 0, 0], word)?,
        }
        let target = self.labels.address(label);
        let place = self.image.hold_place(size, target.is_none());
        let reference = Reference { label, operand, place, word: word.clone() };
        match target {
            Some(target) => return self.patch(&reference, target),
            None => self.forward_references.push(reference),
        }
        Ok(())
    }

    /// Fills in the references that looked ahead, and returns those whose label never came.
    pub(super) fn patch_references(&mut self) -> Vec<Reference> {
        let mut unresolved = Vec::new();
        for reference in std::mem::take(&mut self.forward_references) {
            match self.labels.address_or_implied(reference.label).map(|target| self.patch(&reference, target)) {
                Some(Ok(())) => {}
                Some(Err(error)) => self.report.add(error),
                None => unresolved.push(reference),
            }
            if self.report.is_full() {
                break;
            }
        }
        unresolved
    }

    fn patch(&mut self, reference: &Reference, target: u16) -> Outcome {
        let distance = target.wrapping_sub(reference.place.address as u16).wrapping_sub(2);
        let value = match reference.operand {
            Operand::ZeroPage if target > 0xff && !self.syntax.truncates_zero_page => {
                let name = &self.labels[reference.label].name;
                let error = Diagnostic::error(format!("`{name}` is at `{target:04x}`, outside the zero page"));
                return Err(error.at(&reference.word).help("use its absolute address, with `;`"));
            }
            Operand::RelativeByte if !self.syntax.reach.contains(&(distance as i16).into()) => {
                return Err(self.too_far(reference, distance as i16));
            }
            Operand::Absolute | Operand::ZeroPage => target,
            Operand::RelativeByte | Operand::RelativeShort => distance,
        };
        self.image.fill(reference.place, &value.to_be_bytes()[2 - reference.operand.size()..]).map_err(|later| {
            Diagnostic::error(format!("{} is written over a reference to a later label", quote(later.text())))
                .mark(later, "other assemblers undo this write, since they fill references in last")
                .mark(&reference.word, "this reference takes the same bytes")
                .help("remove one of the two, or leave room for the later one")
        })
    }

    fn too_far(&self, reference: &Reference, distance: i16) -> Diagnostic {
        let (label, reach) = (&self.labels[reference.label], &self.syntax.reach);
        let what = if reference.word.text().ends_with('{') { "the lambda's end" } else { &quote(&label.name) };
        let mut error = Diagnostic::error(format!("{what} is too far away for a relative byte"))
            .mark(&reference.word, format!("the distance is {distance}"))
            .note(format!("a relative byte reaches from {} to {}", reach.start(), reach.end()))
            .help("use its absolute address, with `;` and an opcode such as LDA, STA or JMP2");
        if let Some(definition) = &label.definition {
            error = error.mark(&definition.span, "defined here");
        }
        error
    }

    /// Reports each missing label once, at its first use.
    pub(super) fn report_unresolved(&mut self, references: &[Reference]) {
        let mut uses = FxHashMap::<LabelId, Vec<Span>>::default();
        for reference in references {
            uses.entry(reference.label).or_default().push(reference.word.clone());
        }
        for Reference { label, word, .. } in references {
            if let Some(words) = uses.remove(label).filter(|_| !self.report.is_full()) {
                self.report.add(Diagnostic { repeats: words[1..].into(), ..self.undefined(*label, word) });
            }
        }
    }

    fn undefined(&self, label: LabelId, word: &Span) -> Diagnostic {
        if self.open_lambdas.iter().any(|&(open, _)| open == label) {
            return Diagnostic::error("this lambda is never closed").at(word).help("end it with a lone `}`");
        }
        let name = &self.labels[label].name;
        let is_bare = self.syntax.split_rune(word.text()).is_none();
        if let Some(definition) = self.macros.get(name) {
            let fault = if is_bare { "is used before its definition" } else { "has no address to refer to" };
            let error = Diagnostic::error(format!("the macro `{name}` {fault}"));
            return error.at(word).mark(&definition.name, "defined here");
        }
        if is_bare {
            return self.unknown_word(name, word);
        }
        let error = Diagnostic::error(format!("the label `{name}` is not defined")).at(word);
        let as_number = || is_hex(name).then(|| format!("this rune takes a name; to push a number, write `#{name}`"));
        self.advise(error, word, self.similar_name(name).or_else(as_number))
    }

    /// The error for a bare word that is no number, opcode, macro or label.
    pub(super) fn unknown_word(&self, name: &str, word: &Span) -> Diagnostic {
        let fault = if is_hex(name) { "is not a valid number" } else { "is not defined" };
        let error = Diagnostic::error(format!("{} {fault}", quote(name))).at(word);
        let guess = advice::for_bare_word(word.text(), self.opcodes).or_else(|| self.similar_name(name));
        self.advise(error, word, guess.or_else(|| advice::for_opcode(word.text(), self.opcodes)))
    }

    /// Adds the best explanation there is. A character that only looks right beats any guess.
    pub(super) fn advise(&self, error: Diagnostic, word: &Span, guess: Option<String>) -> Diagnostic {
        let mut error = advice::note_odd_character(error, word.text());
        if error.helps.is_empty() {
            error.helps.extend(advice::for_glued_bracket(word.text()).or(guess));
        }
        error
    }

    pub(super) fn similar_name(&self, name: &str) -> Option<String> {
        let labels = || self.labels.defined().map(|(label, _)| label.name.as_str());
        let in_other_scope = || labels().find(|other| advice::own_part(other) == advice::own_part(name));
        let similar = advice::closest(name, labels().chain(self.macros.keys().map(String::as_str)));
        similar.or_else(in_other_scope).map(|other| format!("did you mean `{other}`?"))
    }
}
