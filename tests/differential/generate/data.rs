//! Arithmetic, memory and devices.

use super::{Generator, Mischief};
use crate::analysis::StackUse;
use uxnc_runtime::isa::{Op, Side};
use uxnc_runtime::ports::{self, Read};

const EDGES: [u16; 14] = [0, 1, 2, 7, 8, 0x10, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xff00, 0xffff];
/// Idioms that the folding rules look for.
const IDIOMS: [&str; 14] = [
    "OVR2 OVR2 DIV2 MUL2 SUB2",
    "OVR OVR DIV MUL SUB",
    "DUP2 #0010 DIV2 #0010 MUL2 SUB2",
    "DUP2 #000a DIV2 #000a MUL2 SUB2",
    "DUP2 ORA #00 EQU",
    "OVR #80 AND #00 NEQ",
    "#00 SWP #0041 EQU2",
    "#0f AND #00 SWP #1f AND GTH",
    "SWP",
    "POP #00 SWP",
    "#5a EOR",
    "#3c AND #0001 ADD2",
    "LTH #01 EOR #00 EQU",
    "#0003 ADD2 SWP2 #fffe ADD2 ADD2",
];

impl Generator<'_> {
    /// Pushes a constant, or something that is not known at build time.
    pub(super) fn value(&mut self, is_short: bool) {
        let constant = if self.rng.bool() { EDGES[self.rng.usize(..EDGES.len())] } else { self.rng.u16(..) };
        match (self.rng.u8(..4), is_short) {
            (0, true) => self.code("#c0 DEI2"),
            (0, false) => self.code("#c4 DEI"),
            (1, _) => self.variable(if is_short { "2" } else { "" }, false),
            (_, true) => self.code(&format!("#{constant:04x}")),
            (_, false) => self.code(&format!("#{:02x}", constant as u8)),
        }
    }

    /// Makes the short on top something that no analysis can follow. The ports that it reads normally hold zero.
    pub(super) fn hide(&mut self) {
        self.code("#5a5a EOR2 #e2 DEI2 EOR2 #5a5a EOR2");
    }

    pub(super) fn arithmetic(&mut self) {
        for _ in 0..self.rng.u8(1..6) {
            if self.rng.u8(..6) == 0 {
                self.need(4);
                let idiom = IDIOMS[self.rng.usize(..IDIOMS.len())];
                self.code(idiom);
                continue;
            }
            let opcode = self.rng.u8(..);
            let instr = self.out.isa.decode(opcode);
            let op = instr.op;
            let needs = StackUse::of(self.out.isa, instr).needs;
            let is_plain =
                !(op.is_control() || op.is_load() || op.is_store() || matches!(op, Op::Lit | Op::Dei | Op::Deo));
            // A checked program would seldom get past a random division.
            if !is_plain || (op == Op::Div && self.out.isa.checked && self.rng.u8(..4) != 0) {
                let is_short = self.rng.bool();
                self.value(is_short);
                continue;
            }
            while self.depth[Side::Return] < needs[Side::Return] {
                self.need(1);
                self.code("STH");
            }
            self.need(needs[Side::Work]);
            self.out.raw(&[opcode]);
            self.count(opcode);
        }
    }

    /// Few addresses, so that accesses meet and overlap.
    fn variable(&mut self, mode: &str, stores: bool) {
        let (index, op) = (self.rng.u8(..6), if stores { "ST" } else { "LD" });
        match self.rng.u8(..12) {
            0 if self.out.isa.zero_page_wraps() || !stores => self.code(&format!("#ff {op}Z{mode}")),
            1 => self.code(&format!("#ffff {op}A{mode}")),
            2..6 => self.code(&format!("#{index:02x} {op}Z{mode}")),
            _ => self.code(&format!("#{:04x} {op}A{mode}", 0x4000 + u16::from(index))),
        }
    }

    pub(super) fn memory(&mut self) {
        let (mode, stores) = (if self.rng.bool() { "2" } else { "" }, self.rng.bool());
        let op = if stores { "ST" } else { "LD" };
        self.need(4);
        match self.rng.u8(..10) {
            0..4 => self.variable(mode, stores),
            4 => {
                let address = 0x4000 + self.rng.u16(..6);
                self.code(&format!("#{address:04x} LDA2 ADD2 DUP2 #{address:04x} STA2"));
            }
            5 => {
                let base = if self.out.isa.zero_page_wraps() { self.rng.i8(-4..2) } else { 0 };
                self.code(&format!("#07 AND #{base:02x} ADD {op}Z{mode}"));
            }
            // Several accesses around one pointer, as in a stack frame.
            6 => {
                self.code("#0007 AND2 #3ffe ADD2 STH2");
                for _ in 0..4 {
                    self.need(2);
                    let (offset, op) = (self.rng.u8(..4), ["LDA", "LDA2", "STA", "STA2"][self.rng.usize(..4)]);
                    self.code(&format!("DUP2r STH2r #00{offset:02x} ADD2 {op}"));
                }
            }
            7 if self.allows(Mischief::WildStore) || !stores => self.code(&format!("#01ff AND2 {op}A{mode}")),
            _ => {
                let base = [0x3ffd, 0x3ffd, 0xfffc][self.rng.usize(..3)];
                self.code(&format!("#0007 AND2 #{base:04x} ADD2"));
                if self.rng.bool() {
                    self.hide();
                }
                self.code(&format!("{op}A{mode}"));
            }
        }
    }

    pub(super) fn device(&mut self) {
        let (mode, op) = (if self.rng.bool() { "2" } else { "" }, if self.rng.bool() { "DEI" } else { "DEO" });
        let dialect = self.out.isa.dialect;
        let pointer = (0..0x10).find(|&port| matches!(ports::read(dialect, port), Read::Pointer(_))).unwrap_or(0x0e);
        self.need(3);
        match self.rng.u8(..8) {
            0 | 1 if self.allows(Mischief::StackPointer) => {
                let (port, hidden) = (pointer + self.rng.u8(..2), if self.rng.bool() { "#e2 DEI ADD" } else { "" });
                self.code(&format!("#{port:02x} {hidden} DEI"));
                if self.rng.bool() {
                    self.code(&format!("#{port:02x} {hidden} DEO"));
                }
            }
            2 => self.code("DUP #0e DEO"),
            3 => self.code(&format!("#0f AND #20 ADD {op}{mode}")),
            _ => {
                let port = [0x18, 0x22, 0x26, 0x27, 0x28, 0x29, 0x2a, 0x2c, 0x2d, 0x2e, 0x2f, 0xd0, 0xdf, 0xff]
                    [self.rng.usize(..14)];
                self.code(&format!("#{port:02x} {op}{mode}"));
            }
        }
    }
}
