//! The instruction set. Everything that reads or writes an opcode byte goes through the tables here.

use core::fmt;
use serde::{Deserialize, Serialize};

/// Where a ROM is loaded and starts to run.
pub const RESET: u16 = 0x0100;

/// A generation of the language and its machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u8)]
pub enum Dialect {
    /// Today's Uxn.
    #[default]
    Current,
    /// As of 13 February 2023.
    Y2023,
    /// As of 1 September 2021.
    Y2021,
    /// As of 1 May 2021.
    Uxambly,
}

impl Dialect {
    /// Every dialect, newest first.
    pub const ALL: [Self; 4] = [Self::Current, Self::Y2023, Self::Y2021, Self::Uxambly];

    /// The name that `--dialect` takes.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Current => "current",
            Self::Y2023 => "2023",
            Self::Y2021 => "2021",
            Self::Uxambly => "uxambly",
        }
    }
}

/// The CPU that a program runs on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Isa {
    pub dialect: Dialect,
    /// Stacks hold 255 bytes and do not wrap; passing either end, or dividing by zero, is a fault.
    pub checked: bool,
}

impl Isa {
    pub const CURRENT: Self = Self::new(Dialect::Current, false);

    /// The older machines are always checked.
    pub const fn new(dialect: Dialect, checked: bool) -> Self {
        Self { dialect, checked: checked || !matches!(dialect, Dialect::Current) }
    }

    pub const fn decode(self, byte: u8) -> Instr {
        let (short, ret, keep) = (byte & 0x20 != 0, byte & 0x40 != 0, byte & 0x80 != 0);
        let base = (byte & 0x1f) as usize;
        let op = match self.dialect {
            Dialect::Uxambly => UXAMBLY[base],
            Dialect::Y2021 if base == 0 && byte != 0 => Op::Lit,
            Dialect::Y2021 if base < 8 => Y2021[base],
            Dialect::Y2021 => CURRENT[base],
            Dialect::Current | Dialect::Y2023 if base == 0 => BASE_ZERO[(byte >> 5) as usize],
            Dialect::Current | Dialect::Y2023 => CURRENT[base],
        };
        match (op, self.dialect) {
            (Op::Brk | Op::Jci | Op::Jmi | Op::Jsi, _) => Instr { op, short: false, ret: false, keep: false },
            (Op::Lit, _) | (_, Dialect::Uxambly) => Instr { op, short, ret, keep: false },
            _ => Instr { op, short, ret, keep },
        }
    }

    /// The lowest byte that decodes to `instr`, if the dialect has one.
    pub fn encode(self, instr: Instr) -> Option<u8> {
        (0..=u8::MAX).find(|&byte| self.decode(byte) == instr)
    }

    /// Whether a short at zero-page `ff` has its second byte at `0000` rather than `0100`.
    pub const fn zero_page_wraps(self) -> bool {
        matches!(self.dialect, Dialect::Current)
    }

    /// Whether reaching address `0000` ends the vector.
    pub const fn stops_at_zero(self) -> bool {
        matches!(self.dialect, Dialect::Uxambly)
    }

    /// The port that holds the second byte of a short at `port`.
    pub const fn next_port(self, port: u8) -> u8 {
        let carry = self.port_carry_mask();
        (port & !carry) | (port.wrapping_add(1) & carry)
    }

    /// The bits of a port number that stepping to the next port may change.
    pub const fn port_carry_mask(self) -> u8 {
        if matches!(self.dialect, Dialect::Y2021 | Dialect::Uxambly) { 0x0f } else { 0xff }
    }

    /// The bits of each nibble of its control that a shift reads.
    pub const fn shift_mask(self, instr: Instr) -> u8 {
        if matches!(self.dialect, Dialect::Uxambly) && !instr.short { 0x07 } else { 0x0f }
    }

    /// The widths of what `instr` takes from its own stack, deepest first.
    pub const fn operands(self, instr: Instr) -> &'static [Width] {
        use Op::*;
        use Width::{Byte as B, Short as S};
        match (instr.op, instr.short) {
            (Brk | Nop | Lit | Jmi | Jsi, _) => &[],
            (Jci | Ldz | Ldr | Dei, _) | (Inc | Pop | Dup | Jmp | Jsr | Sth, false) => &[B],
            (Lda, _) | (Inc | Pop | Dup | Jmp | Jsr | Sth, true) => &[S],
            (Rot, false) => &[B, B, B],
            (Rot, true) => &[S, S, S],
            (Jcn, true) | (Sta, false) => &[B, S],
            (Sft, true) if matches!(self.dialect, Dialect::Uxambly) => &[S, S],
            (Stz | Str | Deo | Sft, true) => &[S, B],
            (_, false) => &[B, B],
            (_, true) => &[S, S],
        }
    }

    /// The mnemonic of an operation, without modes.
    pub const fn mnemonic(self, op: Op) -> &'static str {
        match (self.dialect, op) {
            (Dialect::Uxambly, Op::Ldz) => "PEK",
            (Dialect::Uxambly, Op::Stz) => "POK",
            (Dialect::Uxambly, Op::Lda) => "GET",
            (Dialect::Uxambly, Op::Sta) => "PUT",
            (Dialect::Uxambly, Op::Jcn) => "JNZ",
            _ => MNEMONICS[op as usize],
        }
    }

    /// An instruction as the dialect spells it, such as `ADD2kr`.
    pub fn spell(self, instr: Instr) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let mode = |on: bool, letter| if on { letter } else { "" };
            let (short, keep, ret) = (mode(instr.short, "2"), mode(instr.keep, "k"), mode(instr.ret, "r"));
            write!(f, "{}{short}{keep}{ret}", self.mnemonic(instr.op))
        })
    }
}

/// An operation, whatever its number in a dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Op {
    Brk, Inc, Pop, Nip, Swp, Rot, Dup, Ovr, Equ, Neq, Gth, Lth, Jmp, Jcn, Jsr, Sth,
    Ldz, Stz, Ldr, Str, Lda, Sta, Dei, Deo, Add, Sub, Mul, Div, And, Ora, Eor, Sft,
    Jci, Jmi, Jsi, Lit, Nop, Gts, Lts,
}

#[rustfmt::skip]
const MNEMONICS: [&str; 39] = [
    "BRK", "INC", "POP", "NIP", "SWP", "ROT", "DUP", "OVR", "EQU", "NEQ", "GTH", "LTH", "JMP", "JCN", "JSR", "STH",
    "LDZ", "STZ", "LDR", "STR", "LDA", "STA", "DEI", "DEO", "ADD", "SUB", "MUL", "DIV", "AND", "ORA", "EOR", "SFT",
    "JCI", "JMI", "JSI", "LIT", "NOP", "GTS", "LTS",
];

#[rustfmt::skip]
const CURRENT: [Op; 32] = { use Op::*; [
    Brk, Inc, Pop, Nip, Swp, Rot, Dup, Ovr, Equ, Neq, Gth, Lth, Jmp, Jcn, Jsr, Sth,
    Ldz, Stz, Ldr, Str, Lda, Sta, Dei, Deo, Add, Sub, Mul, Div, And, Ora, Eor, Sft,
]};

/// What base `00` means today, by its three mode bits.
const BASE_ZERO: [Op; 8] = [Op::Brk, Op::Jci, Op::Jmi, Op::Jsi, Op::Lit, Op::Lit, Op::Lit, Op::Lit];

/// The bases that 2021 ordered differently; the rest are today's.
const Y2021: [Op; 8] = [Op::Brk, Op::Inc, Op::Pop, Op::Dup, Op::Nip, Op::Swp, Op::Ovr, Op::Rot];

#[rustfmt::skip]
const UXAMBLY: [Op; 32] = { use Op::*; [
    Brk, Lit, Nop, Pop, Dup, Swp, Ovr, Rot, Equ, Neq, Gth, Lth, Gts, Lts, Dei, Deo,
    Ldz, Stz, Lda, Sta, Jmp, Jcn, Jsr, Sth, Add, Sub, Mul, Div, And, Ora, Eor, Sft,
]};

impl Op {
    /// For an operation that only rearranges its stack: which operands it pushes, deepest first.
    pub const fn shuffle(self) -> Option<&'static [usize]> {
        Some(match self {
            Self::Nop | Self::Pop => &[],
            Self::Nip => &[1],
            Self::Swp => &[1, 0],
            Self::Rot => &[1, 2, 0],
            Self::Dup => &[0, 0],
            Self::Ovr => &[0, 1, 0],
            _ => return None,
        })
    }

    pub const fn is_comparison(self) -> bool {
        matches!(self, Self::Equ | Self::Neq | Self::Gth | Self::Lth | Self::Gts | Self::Lts)
    }

    pub const fn is_arithmetic(self) -> bool {
        matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Div | Self::And | Self::Ora | Self::Eor)
    }

    pub const fn is_load(self) -> bool {
        matches!(self, Self::Ldz | Self::Ldr | Self::Lda)
    }

    pub const fn is_store(self) -> bool {
        matches!(self, Self::Stz | Self::Str | Self::Sta)
    }

    pub const fn is_call(self) -> bool {
        matches!(self, Self::Jsr | Self::Jsi)
    }

    /// Whether it may continue anywhere but at the next instruction.
    pub const fn is_control(self) -> bool {
        self.is_call() || matches!(self, Self::Brk | Self::Jmp | Self::Jcn | Self::Jci | Self::Jmi)
    }
}

/// A decoded opcode byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instr {
    pub op: Op,
    pub short: bool,
    pub ret: bool,
    pub keep: bool,
}

impl Instr {
    pub const fn width(self) -> Width {
        if self.short { Width::Short } else { Width::Byte }
    }

    /// The stack that it takes its operands from.
    pub const fn side(self) -> Side {
        if self.ret { Side::Return } else { Side::Work }
    }

    /// Its size in bytes, with an immediate operand.
    pub const fn size(self) -> u16 {
        match self.op {
            Op::Lit => 1 + self.width().bytes() as u16,
            Op::Jci | Op::Jmi | Op::Jsi => 3,
            _ => 1,
        }
    }

    /// Whether it is `JMP2r`, the usual way out of a routine.
    pub const fn is_return(self) -> bool {
        matches!(self.op, Op::Jmp) && self.short && self.ret && !self.keep
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Width {
    Byte,
    Short,
}

impl Width {
    pub const fn bytes(self) -> usize {
        self as usize + 1
    }

    /// The largest value of this width.
    pub const fn mask(self) -> u16 {
        match self {
            Self::Byte => 0x00ff,
            Self::Short => 0xffff,
        }
    }

    /// Reads `value` as two's complement.
    pub const fn signed(self, value: u16) -> i16 {
        match self {
            Self::Byte => value as i8 as i16,
            Self::Short => value as i16,
        }
    }
}

/// One of the two stacks. It indexes pairs, the working stack first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Work,
    Return,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Work, Self::Return];

    pub const fn other(self) -> Self {
        match self {
            Self::Work => Self::Return,
            Self::Return => Self::Work,
        }
    }
}

impl<T> core::ops::Index<Side> for [T; 2] {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        &self[side as usize]
    }
}

impl<T> core::ops::IndexMut<Side> for [T; 2] {
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self[side as usize]
    }
}

/// The address that a signed byte names, counted from the address after the opcode.
pub const fn relative(next: u16, offset: u16) -> u16 {
    next.wrapping_add_signed(Width::Byte.signed(offset))
}
