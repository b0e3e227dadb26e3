//! Fills in templates, and keeps count of the stacks as it writes.
//!
//! A template is Uxntal that is written for both widths at once:
//!
//! | In a template | Becomes |
//! |---|---|
//! | `ADD*`, `#*01`, `*01` | `ADD`, `#01`, `01` for bytes; `ADD2`, `#0001`, `0001` for shorts |
//! | `&loop`, `?&loop` | A label that is this use's own |
//! | `<x>` | What [`Writer::fill`] makes of that hole |
//! | `<x:1>`, `<x:2>` | The same for a byte or a short, whatever the template's width |
//! | `<op>r` | An instruction with further modes |

use super::Writer;
use super::variables::Variable;
use crate::analysis::StackUse;
use crate::asm::Opcodes;
use uxnc_runtime::isa::{Dialect, Isa, Side, Width};

const OPERATIONS: [&str; 12] = ["ADD", "ADD", "ADD", "SUB", "SUB", "MUL", "DIV", "AND", "AND", "ORA", "EOR", "EOR"];
const COMPARISONS: [&str; 4] = ["EQU", "NEQ", "GTH", "LTH"];

/// One use of a template. Holes of one name within it share what is chosen here.
pub struct Instance {
    pub width: Width,
    pub trips: u16,
    serial: usize,
    operation: &'static str,
    constant: u16,
    /// One of each width.
    pub variables: [Variable; 2],
    counter: Option<Variable>,
    /// The depths of the stacks at each label that has been jumped to.
    jumps: Vec<(String, [i32; 2])>,
}

impl Writer {
    /// Writes one of some templates, in either width.
    pub fn idiom(&mut self, templates: &[&str]) {
        let width = self.any_width();
        self.idiom_of(width, templates);
    }

    pub fn idiom_of(&mut self, width: Width, templates: &[&str]) {
        let (template, mut instance) = (self.pick(templates), self.instance(width));
        self.expand(template, &mut instance);
    }

    /// Writes a template that is the same in both widths.
    pub fn write(&mut self, template: &str) {
        self.idiom_of(Width::Byte, &[template]);
    }

    pub fn instance(&mut self, width: Width) -> Instance {
        Instance {
            width,
            trips: 1,
            serial: self.serial(),
            operation: self.pick(&OPERATIONS),
            constant: self.constant(),
            variables: [self.variable(Width::Byte), self.variable(Width::Short)],
            counter: None,
            jumps: Vec::new(),
        }
    }

    pub fn expand(&mut self, template: &str, instance: &mut Instance) {
        for word in template.split_whitespace() {
            if let Some((hole, modes)) = word.strip_prefix('<').and_then(|rest| rest.split_once('>')) {
                let (name, width) = match hole.split_once(':') {
                    Some((name, "1")) => (name, Width::Byte),
                    Some((name, _)) => (name, Width::Short),
                    None => (hole, instance.width),
                };
                self.fill(name, width, modes, instance);
            } else if let Some((rune, name)) = word.split_once('&') {
                self.local_label(rune, name, instance);
            } else {
                let is_number = word.trim_start_matches('#').starts_with('*');
                let for_shorts = if is_number { "00" } else { "2" };
                self.word(&word.replace('*', if instance.width == Width::Short { for_shorts } else { "" }));
            }
        }
    }

    fn fill(&mut self, hole: &str, width: Width, modes: &str, instance: &mut Instance) {
        let size = if width == Width::Short { "2" } else { "" };
        let variable = instance.variables[width as usize];
        match hole {
            // Values. A leaf is only a few bytes long; a flag is 0 or 1, and a test is any byte to branch on.
            "x" => self.expression(width),
            "leaf" => self.leaf(width),
            "local" => self.local(width),
            "flag" => self.flag(),
            "test" => self.test(),
            "k" => {
                let constant = self.constant();
                self.literal(width, constant);
            }
            "same-k" => self.literal(width, instance.constant),
            "mask" => {
                let mask = self.pick(&[0x01, 0x03, 0x07, 0x0f, 0x1f]);
                self.literal(width, mask);
            }
            "shift" => self.shift(),
            "op" => self.word(&format!("{}{size}{modes}", instance.operation)),
            "compare" => {
                let comparison = self.pick(&COMPARISONS);
                self.word(&format!("{comparison}{size}{modes}"));
            }

            // Where values go. A sink takes one, and puts it where it will be seen.
            "sink" => self.sink(width),
            "get" => self.load(variable),
            "set" => self.store(variable),
            "use" => self.use_variable(variable),
            "ref" => self.address_of(variable),

            // Loops. An exit may leave for the template's `&done`.
            "trips" => self.literal(width, instance.trips),
            "minus-trips" => self.literal(width, instance.trips.wrapping_neg()),
            "get-i" | "set-i" => {
                let counter = *instance.counter.get_or_insert_with(|| self.counter(width));
                if hole == "get-i" { self.load(counter) } else { self.store(counter) }
            }
            "exit" if self.rng.u8(..4) == 0 => self.expand("<flag> ?&done", instance),
            "exit" => {}

            // Addresses. An area may be written; a text has a character for each iteration.
            "area" => self.area(),
            "source" => self.readable_area(),
            "hide" => self.hide(),
            "text" => self.text(instance.trips),

            // Statements.
            "body" => self.body(),
            "simple" => self.simple_statement(),
            "maybe" if self.rng.bool() => self.simple_statement(),
            "maybe" => {}
            "recurse" => self.call(self.frame.routine.expect("only a routine can call itself")),
            _ => panic!("there is no hole <{hole}>"),
        }
    }

    fn local_label(&mut self, rune: &str, name: &str, instance: &mut Instance) {
        let label = format!("{name}-{}", instance.serial);
        if rune.is_empty() {
            if let Some((_, depth)) = instance.jumps.iter().find(|(target, _)| *target == label) {
                self.frame.depth = *depth;
            }
            return self.word(&format!("@{label}"));
        }
        self.word(&format!("{rune}{label}"));
        if matches!(rune, "?" | "!") {
            instance.jumps.push((label, self.frame.depth));
        }
    }

    pub fn literal(&mut self, width: Width, value: u16) {
        self.word(&if width == Width::Short { format!("#{value:04x}") } else { format!("#{:02x}", value as u8) });
    }

    /// Writes a word of plain Uxntal. A call's effect on the stacks is for the caller to count.
    pub fn word(&mut self, word: &str) {
        self.code.extend([word, " "]);
        self.words += 1;
        self.work += self.frame.repeats;
        let depth = &mut self.frame.depth;
        match word.as_bytes()[0] {
            b'#' => depth[Side::Work] += word.len() as i32 / 2,
            b';' => depth[Side::Work] += 2,
            b'.' | b',' => depth[Side::Work] += 1,
            b'?' => depth[Side::Work] -= 1,
            _ => {
                let Some(opcode) = Opcodes::of(Dialect::Current).byte(word) else { return };
                let instr = Isa::CURRENT.decode(opcode);
                let growth = StackUse::of(Isa::CURRENT, instr).growth;
                let (own, other) = (instr.side(), instr.side().other());
                depth[own] += growth[own];
                // A return address is gone again by the next word.
                depth[other] += if instr.op.is_call() { 0 } else { growth[other] };
            }
        }
    }

    pub fn new_line(&mut self) {
        self.code.push('\n');
        self.code += &"\t".repeat(self.frame.statement_nesting + 1);
    }

    /// A number for a label, which no other has.
    pub fn serial(&mut self) -> usize {
        self.labels += 1;
        self.labels
    }
}
