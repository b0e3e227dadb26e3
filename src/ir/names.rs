//! Names for functions and addresses, in symbols and listings.

use super::text::{ROLES, spell};
use crate::analysis::{Code, Task};
use crate::asm::is_lambda_label;
use std::collections::BTreeMap;
use uxnc_runtime::isa::{Isa, RESET};

/// Keeps a symbol table small whatever the labels are.
const LONGEST_NAME: usize = 96;

pub struct Names<'a> {
    labels: BTreeMap<u16, &'a str>,
}

impl<'a> Names<'a> {
    pub fn new(labels: &'a [(u16, String)]) -> Self {
        // Where an address has several labels, prefer a scope's name to a sublabel, and either to a lambda's number or
        // the assembler's own `Top`.
        let rank = |name: &str| (name == "Top", is_lambda_label(name), name.contains('/'));
        let mut best: BTreeMap<u16, &str> = BTreeMap::new();
        for (address, name) in labels.iter().filter(|(address, _)| *address >= RESET) {
            let known = best.entry(*address).or_insert(name);
            if rank(name) < rank(known) {
                *known = name;
            }
        }
        best.retain(|_, name| !is_lambda_label(name));
        Self { labels: best }
    }

    pub fn label(&self, address: u16) -> Option<&'a str> {
        self.labels.get(&address).copied()
    }

    /// The routine's label, or else a name made from its address.
    pub fn routine(&self, entry: u16) -> String {
        match self.label(entry) {
            Some(label) => printable(label),
            None if entry == RESET => "on-reset".to_owned(),
            None => format!("routine-{entry:04x}"),
        }
    }

    /// Such as `sieve/count+0x4`, or `uxn` where there is no label.
    pub fn place(&self, address: u16) -> String {
        let Some((&start, label)) = self.labels.range(..=address).next_back() else { return "uxn".to_owned() };
        let label = printable(label);
        if start == address { label } else { format!("{label}+{:#x}", address - start) }
    }

    /// A name that no other function of the plan has, such as `fib.0134.routine`.
    pub fn function(&self, task: &Task) -> String {
        let role = spell(ROLES, task.role);
        match task.snapshot {
            0 => format!("{}.{:04x}.{role}", self.place(task.entry), task.entry),
            snapshot => format!("moved{snapshot}.{:04x}.{role}", task.entry),
        }
    }

    /// Such as `0137 GTH fib+0x3`.
    pub fn instruction(&self, code: &Code, pc: u16) -> String {
        self.opcode_at(code.isa, code.evidence.byte(pc), pc)
    }

    pub(super) fn opcode_at(&self, isa: Isa, opcode: u8, pc: u16) -> String {
        let place = if self.labels.is_empty() { String::new() } else { format!(" {}", self.place(pc)) };
        format!("{pc:04x} {}{place}", isa.spell(isa.decode(opcode)))
    }
}

/// In ELF, `@` starts a symbol's version.
fn printable(label: &str) -> String {
    let short: String = label.chars().take(LONGEST_NAME).collect();
    uxnc_runtime::definitions::text::escape_controls(&short).replace('@', "_")
}
