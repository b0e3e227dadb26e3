//! Expressions. Between them, their idioms should reach every rule that folds values.

use super::Writer;
use uxnc_runtime::isa::{Side, Width};

const EDGES: [u16; 16] = [0, 0, 1, 1, 2, 4, 8, 0x10, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xff00, 0xffff];
const DEEPEST_EXPRESSION: usize = 3;

const EITHER_WIDTH: &[&str] = &[
    "<x> <x> <op>",
    "<x> <x> <op>",
    "<x> <k> <op>",
    "<x> <k> <op>",
    "<k> <x> <op>",
    "<x> DUP* <op>",
    "<x> INC*",
    "<x> <mask> AND*",
    "<x> <mask> AND* <k> <op>",
    "<x> <mask> AND* <x> <mask> AND* <op>",
    "<x> <k> <op> <k> <op>",
    "<x> <k> ADD* <x> <k> ADD* ADD*",
    "<x> DUP* <x> ADD* SWP* SUB*",
    "<x> <x> <op>k NIP* EOR*",
    "<x> STH* <x> STH* <op>r STH*r",
    "<x> <x> <x> ROT* <op> SUB*",
    // Shifts and a rotation.
    "<x> <shift> SFT*",
    "<x> #*80 EOR* #02 SFT* #*20 SUB*",
    "<x> <x:1> SFT*",
    "<x> <x:1> #07 AND SFT*",
    "<x> <x:1> #03 AND #40 SFT SFT*",
    "<x> DUP* #10 SFT* SWP* #07 SFT* ORA*",
    "<x> DUP* #0d SFT* SWP* #30 SFT* <op>",
    "<x> DUP* #50 SFT* SWP* #03 SFT* <op>",
    "<x> <x:1> #07 AND SFT* #*01 AND*",
    // Remainders, and rounding down.
    "<x> <x> DIV*k MUL* SUB*",
    "<x> <k> DIV*k MUL* SUB*",
    "<x> <x> OVR* OVR* DIV* SWP* MUL* SUB*",
    "<x> DUP* <same-k> DIV* <same-k> MUL* SUB*",
    "<x> <x> DIV*k STH*k MUL* SUB* STH*r <op>",
    "<x> DUP* #33 SFT* SUB*",
    "<x> <same-k> DIV* <same-k> MUL*",
    // Choices: the least or greatest, a ceiling, and one of two.
    "<x> <x> <compare>k [ JMP SWP* ] POP*",
    "<x> DUP* <same-k> LTH* ?&within POP* <same-k> &within",
    "<test> ?&yes <x> !&done &yes <x> &done",
    "<x> #*00 #*01 SUB* EOR* INC*",
    "<x> <leaf> <flag> #00 EQU <set:1> <get:1> ?&kept INC* &kept <op>",
    "<test> ?&yes <k> !&done &yes <k> &done",
    "<test> ?&yes #*00 !&done &yes #*01 &done",
    "<k> <set> <get> #*00 EQU* ?&yes <leaf> !&done &yes <leaf> &done",
    "<leaf> <flag> STHk ?&first INC* &first STHr ?&second DUP* <op> &second",
    // A constant that shows only once the load is forwarded.
    "<x> <k> <set> <get> <op>",
    "<x> <k> <set> <get> DIV*k MUL* SUB*",
    "<k> <set> <get> <x> <op>",
    // Memory.
    "<source> LDA*",
    "#00 <x:1> <mask:1> AND ;buffer ADD2 LDA*",
    "<x:2> <mask:2> AND2 <source> ADD2 LDA*",
    "<x:2> LDA*",
    "<x:1> <mask:1> AND LDZ*",
    "<x:1> LDZ*",
    "<x:1> #03 AND #04 ADD LDR* !&over 1f2e 3d4c 5b &over",
    "<x:1> LDR*",
];

const BYTES: &[&str] = &[
    "<x:2> NIP",
    "<x:2> POP",
    "<x:2> INC2 POP <k> <compare>",
    "<x:2> <op>",
    "<flag>",
    "<flag> <k> MUL",
    "<x:2> POP <shift> SFT",
    "#00 <x> #00 <x> MUL2 POP",
    "<x> #0f AND DUP #09 GTH #27 MUL ADD #30 ADD",
];

const SHORTS: &[&str] = &[
    "#00 <x:1>",
    "#00 <x:1> <x> ADD2",
    "<x:1> #00",
    "<x:1> <x:1>",
    "<x> SWP",
    "<x> NIP <x> POP",
    "<x> POP <x> NIP",
    "<x> POP #00 SWP",
    "<x> NIP #00 SWP",
    "<x> <x:1> <op:1>",
    "<x> <x:1> SWP <op:1>",
    "<x> <k:1> <op:1>",
    "<x> <mask> AND2 STH STH STH2r SWP",
    // Extending a sign, and dropping one.
    "<x:1> DUP #7f GTH #ff MUL SWP",
    "<x> POP #00 OVR #07 SFT SUB SWP",
    "<x:1> DUP #80 LTH ?&positive #ff !&done &positive #00 &done SWP",
    "<x> #8000 ADD2 #04 SFT2 #0800 SUB2",
    "<x> #8000 EOR2 #01 SFT2 <k> <op> #4000 SUB2",
    "<x> DUP2 #03 SFT2 SWP2 POP #80 AND #00 EQU ?&positive #e000 ORA2 &positive",
    "<x> DUP2 #8000 LTH2 STH #05 SFT2 STHr ?&positive #f800 ORA2 &positive",
    "<x> DUP2 #0f SFT2 EQU ?&positive #0000 SWP2 SUB2 &positive",
];

const FLAGS: &[&str] = &[
    "<x> <x> <compare>",
    "<x> <k> <compare>",
    "<local> <k> <compare>",
    "<x> DUP* <compare>",
    "<x> <mask> AND* <mask> <compare>",
    "<x> <mask> AND* #*00 <compare>",
    "<x> <k> SUB* <k> LTH*",
    "<x:2> #8000 ADD2 <x:2> #8000 ADD2 LTH2",
    "#00 <x:1> #00 <k:1> <compare:2>",
    "<test> #00 EQU",
    "<test> #00 NEQ",
    "<flag> #01 <compare:1>",
    "<flag> #01 EOR",
    "<flag> <flag> AND",
    "<flag> <flag> ORA",
];

const TESTS: &[&str] = &[
    "<flag>",
    "<flag>",
    "<flag>",
    "<local:1> #01 AND",
    "<x:1> <mask:1> AND",
    "<x:2> ORA",
    "<x:2> SWP ORA",
    "<x:2> POP #80 AND",
    "<x:1> <x:1> #07 AND SFT #01 AND",
    "<x:2> <x:1> #0f AND SFT2 NIP #01 AND",
    "<x:1> #01 <x:1> #07 AND #40 SFT SFT AND",
    "<x:2> #0001 <x:1> #40 SFT SFT2 AND2 ORA",
    "<x:2> <mask:2> AND2 NIP",
    "#00 <x:1> #0000 NEQ2",
];

/// Values that nothing at build time can know.
const INPUTS: &[&str] = &["#c4 DEI*", "#12 DEI*", "#28 DEI*", ";buffer LDA*", ";buffer #0005 ADD2 LDA*"];

impl Writer {
    pub fn expression(&mut self, width: Width) {
        if self.should_end_expression() {
            return self.leaf(width);
        }
        let own = if width == Width::Short { SHORTS } else { BYTES };
        match self.rng.u8(..16) {
            0 => self.function_call(width),
            1..5 => self.nested(width, own),
            _ => self.nested(width, EITHER_WIDTH),
        }
    }

    pub fn flag(&mut self) {
        let width = self.any_width();
        let is_too_deep = self.frame.expression_nesting >= DEEPEST_EXPRESSION;
        self.nested(width, if is_too_deep { &["<leaf> <leaf> <compare>"] } else { FLAGS });
    }

    pub fn test(&mut self) {
        self.idiom(TESTS);
    }

    fn should_end_expression(&mut self) -> bool {
        let nesting = self.frame.expression_nesting + usize::from(!self.has_room());
        self.rng.usize(..=DEEPEST_EXPRESSION) <= nesting
    }

    fn nested(&mut self, width: Width, templates: &[&str]) {
        self.frame.expression_nesting += 1;
        self.idiom_of(width, templates);
        self.frame.expression_nesting -= 1;
    }

    pub fn leaf(&mut self, width: Width) {
        match self.rng.u8(..10) {
            0 => self.idiom_of(width, &["<k>"]),
            1 => self.idiom_of(width, INPUTS),
            2..6 => self.local(width),
            _ => self.idiom_of(width, &["<get>"]),
        }
    }

    /// Copies something that an enclosing statement keeps, most often the innermost counter.
    pub fn local(&mut self, width: Width) {
        let size = width.bytes() as i32;
        let sides: Vec<Side> = Side::BOTH.into_iter().filter(|&side| self.frame.locals[side] > 0).collect();
        let Some(side) = self.rng.choice(sides) else {
            let counter = self.counters.last().copied().filter(|counter| counter.width == width);
            let variable = counter.unwrap_or_else(|| self.variable(width));
            return self.load(variable);
        };
        let locals = self.frame.locals[side];
        if locals < size {
            self.word("#00");
            return self.local(Width::Byte);
        }
        let skipped = if self.rng.u8(..3) == 0 { self.rng.i32(0..=locals - size).min(4) } else { 0 };
        let above = (self.frame.depth[side] - locals + skipped).max(0);
        if side == Side::Return && above == 0 {
            return self.idiom_of(width, &["STH*kr"]);
        }
        for word in copy_from_under(width, above).split_whitespace() {
            self.word(&if side == Side::Work { word.to_owned() } else { on_other_stack(word) });
        }
        if side == Side::Return {
            self.idiom_of(width, &["STH*r"]);
        }
    }

    pub fn constant(&mut self) -> u16 {
        match self.rng.u8(..4) {
            0 => self.rng.u16(..),
            1 => self.rng.u16(..12),
            _ => self.pick(&EDGES),
        }
    }

    pub fn shift(&mut self) {
        let (places, any) = (self.rng.u8(1..=9), self.rng.u8(..));
        let control = self.pick(&[places, places << 4, places * 0x11, any]);
        self.literal(Width::Byte, control.into());
    }
}

/// The words that copy a value to the top of the working stack, from under that many bytes.
fn copy_from_under(width: Width, above: i32) -> String {
    match (width, above) {
        (Width::Byte, 0) => "DUP".into(),
        (Width::Byte, 1) => "OVR".into(),
        (Width::Byte, 2) => "ROTk NIP NIP".into(),
        (Width::Byte, 3) => "OVR2 POP".into(),
        (Width::Byte, _) => format!("STH2 {} STH2r ROT", copy_from_under(width, above - 2)),
        (Width::Short, 0) => "DUP2".into(),
        (Width::Short, 1) => "STH DUP2 STHr ROT ROT".into(),
        (Width::Short, 2) => "OVR2".into(),
        (Width::Short, 4) => "ROT2k NIP2 NIP2".into(),
        (Width::Short, _) => format!("STH2 {} STH2r SWP2", copy_from_under(width, above - 2)),
    }
}

fn on_other_stack(opcode: &str) -> String {
    opcode.strip_suffix('r').map_or_else(|| format!("{opcode}r"), str::to_owned)
}
