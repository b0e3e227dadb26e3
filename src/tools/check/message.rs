//! The words of each warning. Without source, a warning names addresses instead of lines.

use super::verdict::{Finding, Flaw};
use crate::analysis::Code;
use crate::analysis::paths::Meeting;
use crate::asm::{Content, Diagnostic, SourceMap, Span, Warning};
use crate::ir::Names;
use uxnc_runtime::isa::{RESET, Side};

pub struct Wording<'a> {
    pub code: &'a Code,
    pub source: Option<&'a SourceMap>,
    pub names: Names<'a>,
}

impl Wording<'_> {
    pub fn warning(&self, finding: &Finding) -> Diagnostic {
        let name = match finding.flaw {
            Flaw::Comment { .. } => Warning::StackComment,
            Flaw::Meeting(_) | Flaw::Returns { .. } => Warning::UnevenStack,
            Flaw::Leak { .. } => Warning::StackLeak,
            Flaw::Underflow { .. } => Warning::StackUnderflow,
            Flaw::ReturnStack(_) => Warning::UnbalancedReturn,
            Flaw::IntoData(_) => Warning::RunsIntoData,
        };
        self.describe(finding).into_warning(name)
    }

    fn describe(&self, &Finding { pc, ref flaw }: &Finding) -> Diagnostic {
        match *flaw {
            Flaw::Comment { comment, stated, actual, at_return } => {
                // A routine need not touch all that its comment lists.
                let untouched = (stated.takes - actual.takes).max(0);
                let (takes, leaves) = (bytes(actual.takes + untouched), actual.leaves + untouched);
                let message = format!("{} takes {takes} and leaves {leaves}, unlike its comment", self.name(pc));
                let claim = format!("this says that it takes {} and leaves {}", bytes(stated.takes), stated.leaves);
                let warning = Diagnostic::error(message).mark(comment, claim);
                self.mark(warning, at_return, "on the way to this return").note("`a` is a byte, and `a*` is a short")
            }
            Flaw::Meeting(meeting) => self.meeting(meeting),
            Flaw::Returns { routine, other, more } => {
                let message = format!("{} returns with the working stack at different depths", self.name(routine));
                let warning = self.at(pc, message, format!("this leaves {} more", bytes(more)));
                self.mark(warning, other, "than this does")
            }
            Flaw::Leak { vector, side, bytes: count } => {
                let message = format!("{} leaves {} on the {}", self.vector(vector), bytes(count), stack(side));
                let warning = self.at(pc, message, "it ends here");
                match side {
                    Side::Return => warning.help("a routine that ends in `BRK` should be jumped to, not called"),
                    Side::Work if vector != RESET => warning.note("the stack grows each time that this happens"),
                    Side::Work => warning,
                }
            }
            Flaw::Underflow { vector, side, bytes: count } => {
                let message = format!("{} underflows the {}", self.vector(vector), stack(side));
                let warning = self.at(pc, message, format!("this needs {} more than there can be", bytes(count)));
                let is_return = self.code.instr(pc).is_return();
                if is_return { warning.help("nothing called a vector, so it ends with `BRK`") } else { warning }
            }
            Flaw::ReturnStack(extra) => {
                let cause = match extra {
                    1.. => format!("{} pushed onto it must first come off", bytes(extra)),
                    _ => "a byte of the return address has been taken off".to_owned(),
                };
                self.at(pc, "the return stack is unbalanced at this return".to_owned(), cause)
            }
            Flaw::IntoData(data) => self.data(pc, data),
        }
    }

    fn meeting(&self, meeting: Meeting) -> Diagnostic {
        let Meeting { pc, side, mut paths } = meeting;
        if let Some(drift) = meeting.drift() {
            let change = if drift > 0 { "grows" } else { "shrinks" };
            let message = format!("the {} {change} by {} each time round this loop", stack(side), bytes(drift.abs()));
            let [_, (end_of_loop, _)] = paths;
            let warning = self.at(end_of_loop, message, "it goes back from here");
            return self.mark(warning, pc, "to here");
        }
        paths.sort_by_key(|&(_, depth)| depth);
        let [(lower, least), (higher, most)] = paths;
        let message = format!("branches meet with the {} at different depths", stack(side));
        let warning = self.at(pc, message, "they meet here");
        let warning = self.mark(warning, higher, format!("the way through here brings {} more", bytes(most - least)));
        self.mark(warning, lower, "than the way through here")
    }

    /// The instruction at `pc` leads to `data`. They are the same where a vector or routine starts with data.
    fn data(&self, pc: u16, data: u16) -> Diagnostic {
        if pc == data {
            let warning = self.at(pc, "execution starts in data".to_owned(), "this would run as code");
            return if pc == RESET {
                warning.help("a program starts at `0100`; put its data after its code")
            } else {
                warning
            };
        }
        let instr = self.code.instr(pc);
        let falls = pc.wrapping_add(instr.size()) == data;
        let warning =
            self.at(pc, "execution runs into data".to_owned(), if falls { "after this" } else { "from here" });
        let label = self.source.and_then(|source| source.labels().find(|label| label.address == data));
        let warning = match (self.source.map(|source| source.content_at(data)), label) {
            (Some(Content::Nothing), Some(label)) => warning.mark(&label.span, "comes the room kept for this"),
            (Some(Content::Nothing), None) => warning.note("nothing is written after it"),
            _ => self.mark(warning, data, "this would run as code"),
        };
        match falls {
            true => warning.help("end the code with `JMP2r`, `BRK` or a jump"),
            false if instr.op.is_call() => warning.help("a bare name is a call; `;name` pushes the address"),
            false => warning,
        }
    }

    /// A warning whose own place is the instruction at `pc`.
    fn at(&self, pc: u16, message: String, label: impl Into<String>) -> Diagnostic {
        match self.word(pc) {
            Some(word) => Diagnostic::error(message).mark(word, label),
            None => self.mark(Diagnostic::error(format!("at {pc:04x}, {message}")), pc, label),
        }
    }

    /// Adds a second place to a warning.
    fn mark(&self, warning: Diagnostic, pc: u16, label: impl Into<String>) -> Diagnostic {
        match self.word(pc) {
            Some(word) => warning.mark(word, label),
            None => warning.note(format!("{}: {}", self.names.instruction(self.code, pc), label.into())),
        }
    }

    /// The `BRK` at the end of a program need not be written, and then the word before stands for it.
    fn word(&self, pc: u16) -> Option<&Span> {
        let source = self.source?;
        source.span_at(pc).or_else(|| source.span_at(pc.wrapping_sub(1))).map(Span::outside_macros)
    }

    fn name(&self, routine: u16) -> String {
        self.names.label(routine).map_or_else(|| format!("the routine at {routine:04x}"), |name| format!("`{name}`"))
    }

    fn vector(&self, vector: u16) -> String {
        match self.names.label(vector) {
            _ if vector == RESET => "the reset vector".to_owned(),
            Some(name) => format!("the vector `{name}`"),
            None => format!("the vector at {vector:04x}"),
        }
    }
}

fn bytes(count: i32) -> String {
    format!("{count} byte{}", if count == 1 { "" } else { "s" })
}

fn stack(side: Side) -> &'static str {
    match side {
        Side::Work => "working stack",
        Side::Return => "return stack",
    }
}
