//! Every kind of self-modification.

use super::{Generator, Mischief};
use crate::differential::emitter::Label;
use uxnc_runtime::isa::{Op, Side};
use uxnc_runtime::ports::{self, Write};

const BINARY: [&str; 7] = ["ADD", "SUB", "EOR", "MUL", "GTH", "POP", "EQU"];

/// A byte of code that can be patched without wrecking the program.
#[derive(Clone, Copy)]
pub(super) enum Site {
    Literal(Label),
    /// It takes two bytes and leaves one.
    Opcode(Label),
    /// The distance of a jump, which may be 0 or 1.
    Distance(Label),
}

impl Generator<'_> {
    pub(super) fn patch(&mut self) {
        if !(self.allows(Mischief::Patch) || self.allows(Mischief::HiddenPatch)) {
            return self.literal_variable();
        }
        if self.allows(Mischief::MovedCode) && self.rng.u8(..3) == 0 {
            return self.moved_code();
        }
        // The store may come just before its site, as well as anywhere after.
        let label = self.out.label();
        let new = [Site::Literal(label), Site::Opcode(label), Site::Distance(label)][self.rng.usize(..3)];
        self.sites.push(new);
        let site = self.sites[self.rng.usize(..self.sites.len())];
        self.store_to(site);
        self.need(2);
        match new {
            Site::Literal(_) => {
                self.code("LIT2 12");
                self.out.place(label);
                self.code("34 ADD2");
            }
            Site::Opcode(_) => {
                self.out.place(label);
                self.code("ADD");
            }
            Site::Distance(_) => {
                let jump = (0..=u8::MAX).find(|&byte| self.out.isa.decode(byte).op == Op::Jmi);
                self.out.raw(&jump.map_or(vec![self.out.opcode("LIT")], |jump| vec![jump, 0]));
                self.out.place(label);
                self.out.code(if jump.is_some() { "00 SWP" } else { "00 JMP SWP" });
            }
        }
    }

    /// The usual way to keep a variable.
    fn literal_variable(&mut self) {
        self.need(2);
        self.code("LIT2");
        let variable = self.out.here();
        self.code("0135 ADD2 DUP2");
        if self.out.isa.dialect == uxnc_runtime::isa::Dialect::Uxambly {
            self.address(variable);
            self.code("STA2");
        } else {
            self.code("#f9 STR2");
        }
    }

    fn store_to(&mut self, site: Site) {
        self.need(1);
        let label = match site {
            Site::Literal(label) => {
                self.code("DUP");
                label
            }
            Site::Opcode(label) => {
                let [a, b] = [(); 2].map(|()| self.out.opcode(BINARY[self.rng.usize(..BINARY.len())]));
                let choice = format!("DUP #01 AND #{:02x} MUL #{a:02x} EOR", a ^ b);
                let varies = self.rng.bool();
                self.code(&if varies { choice } else { format!("#{a:02x}") });
                label
            }
            Site::Distance(label) => {
                self.code("DUP #01 AND");
                label
            }
        };
        let is_hidden = self.allows(Mischief::HiddenPatch);
        let port =
            (0xa1..=0xaf).rfind(|&port| port & 1 == 1 && ports::write(self.out.isa.dialect, port) == Write::Memory);
        let device = port.filter(|_| is_hidden && self.rng.u8(..3) == 0);
        if device.is_some() {
            self.code("#a0 DEO");
        }
        self.address(label);
        if is_hidden {
            self.hide();
        }
        self.code(&device.map_or("STA".to_owned(), |port| format!("#{:02x} DEO2", port - 1)));
    }

    /// Writes a routine outside the ROM, and calls it.
    fn moved_code(&mut self) {
        let address: u16 = [0x0040, 0x5000, 0x50fe, 0xfffd][self.rng.usize(..4)];
        let op = BINARY[self.rng.usize(..BINARY.len())];
        let body = [
            self.out.opcode("LIT"),
            self.rng.u8(..),
            self.out.opcode(op),
            self.out.opcode("SWP"),
            self.out.opcode("JMP2r"),
        ];
        for (offset, byte) in (0..).zip(body) {
            self.code(&format!("#{byte:02x} #{:04x} STA", address.wrapping_add(offset)));
        }
        self.need(2);
        self.code(&format!("#{address:04x} JSR2"));
        self.depth[Side::Return] -= 2;
    }
}
