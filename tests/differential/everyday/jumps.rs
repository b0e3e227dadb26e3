//! Branches, tables, and jumps by a computed distance.

use super::Writer;
use super::variables::Variable;
use uxnc_runtime::isa::Width;

const CONDITIONALS: &[&str] = &[
    "<test> ?{ <body> }",
    "<test> ?&else <body> !&done &else <body> &done",
    "<test> ;&skip JCN2 <body> &skip",
    "<test> ?&done <test> ?&done <body> &done",
    "<get> <sink> <test> ?&else <x> <set> <maybe> !&done &else <maybe> <x> <set> &done <get> <sink>",
    "<x> <set> <test> ?{ <body> <x> <set> } <get> <sink>",
    // A chain of comparisons, and a flag that is set on each path and tested later.
    "<x> <mask> AND* DUP* #*00 NEQ* ?{ <simple> } DUP* #*01 NEQ* ?{ <simple> } <k> NEQ* ?{ <simple> }",
    "<test> ?&yes <maybe> #00 !&either &yes <maybe> <flag> &either ?{ <body> }",
];

const TABLES: &[&str] = &[
    "<x:1> #03 AND DUP ADD #00 SWP ;&table ADD2 LDA2 JMP2 &table =&a =&b =&c =&a
     &a <body> !&done &b <simple> &c <maybe> &done",
    "<x:2> #0007 AND2 DUP2 #0003 LTH2 ?&known POP2 !&done &known #10 SFT2 ;&table ADD2 LDA2 JMP2 &table =&a =&b =&done
     &a <simple> !&done &b <body> &done",
    "<x:1> #03 AND #03 MUL JMP !&a !&b !&done !&a &a <simple> !&done &b <body> &done",
    "<x:2> #0001 AND2 #0003 MUL2 ;&first ADD2 JMP2 &first !&done <body> &done",
    // An interpreter's loop, with enough cases for a table in machine code.
    "<x:1> #f8 ORA &next DUP #07 AND DUP ADD #00 SWP ;&table ADD2 LDA2 JMP2 &table =&a =&b =&c =&d =&e =&a =&f =&done
     &a <simple> INC !&next &b <maybe> INC !&next &c #02 ADD !&next &d INC DUP <sink:1> !&next &e #03 ADD !&next
     &f <maybe> INC !&next &done POP",
    // The table, or the address to go to, changes.
    "<test> ?{ ;&b ;&table STA2 } #00 <flag> DUP ADD ;&table ADD2 LDA2 JMP2 &table =&a =&done
     &a <simple> !&done &b <simple> &done",
    ";&b ;&table <hide> STA2 #00 <flag> DUP ADD ;&table ADD2 LDA2 JMP2 &table =&a =&b
     &a <simple> !&done &b <simple> &done",
    "[ LIT2 &state =&a ] JMP2 &a <simple> ;&b ;&state STA2 !&done &b <simple> ;&a ;&state STA2 &done",
    // Flags as distances.
    "<x> <flag> [ JMP INC* ] <sink>",
    "<x> <x> <flag> [ JMP SWP* ] SUB* <sink>",
    "<flag> #03 MUL JMP !&done <body> &done",
    "<x> <test> #01 JCN INC* <sink>",
    // A distance that goes backward.
    "<x> <x:1> #03 AND !&start INC* INC* INC* !&done &start #0a SUB JMP &done <sink>",
    // An opcode that is chosen at run time.
    "<flag> [ LIT ADD* ] ADD ;&opcode STA <x> <x> &opcode ADD* <sink>",
];

/// An interpreter of byte codes, which are the characters of a string.
const DISPATCH_LOOP: &str =
    "<text> &next LDAk #00 EQU ?&done INC2k SWP2 LDA #03 AND #00 SWP DUP2 ADD2 ;&table ADD2 LDA2
    JMP2 &table =&a =&b =&c =&next &a <simple> !&next &b <body> !&next &c <simple> !&next &done POP2";

/// The least and the greatest that a distance can be.
type Span = (u8, u8);

impl Writer {
    pub fn conditional(&mut self) {
        self.idiom(CONDITIONALS);
    }

    pub fn computed_jump(&mut self) {
        match self.rng.u8(..12) {
            0..4 => self.idiom(TABLES),
            4 => {
                let mut instance = self.repeating(0x20);
                self.expand(DISPATCH_LOOP, &mut instance);
            }
            5 | 6 => {
                let (width, setting) = (self.any_width(), self.variable(Width::Byte));
                self.idiom_of(Width::Byte, &["", "<k> <set>"]);
                self.skip_steps(width, setting);
                self.sink(width);
            }
            _ => self.call_with_each_setting(|this, width, setting| this.skip_steps(width, setting)),
        }
    }

    /// Pushes a value that has been through the last so many steps of a row, as in an unrolled loop.
    fn skip_steps(&mut self, width: Width, setting: Variable) {
        self.leaf(width);
        let (_, longest) = self.distance(setting);
        self.word("JMP");
        for _ in 0..longest + self.rng.u8(..2) {
            self.idiom_of(width, &["INC*"]);
        }
    }

    /// Pushes a small byte that is made of a few terms.
    fn distance(&mut self, setting: Variable) -> Span {
        let (mut least, mut greatest) = self.masked(|this| this.local(Width::Byte));
        for _ in 0..self.pick(&[0, 1, 1, 1, 2]) {
            let subtracts = self.rng.u8(..3) != 0;
            if subtracts && least < 3 {
                // So that no term can make it negative.
                let is_spare_bit = greatest < 4 && self.rng.u8(..4) != 0;
                self.write(if is_spare_bit { "#04 ORA" } else { "#04 ADD" });
                (least, greatest) = (least + 4, greatest + 4);
            }
            let (low, high) = self.term(setting);
            self.word(if subtracts { "SUB" } else { "ADD" });
            (least, greatest) = if subtracts { (least - high, greatest - low) } else { (least + low, greatest + high) };
        }
        (least, greatest)
    }

    /// Pushes a byte of at most 3.
    fn term(&mut self, setting: Variable) -> Span {
        match self.rng.u8(..8) {
            0 => {
                let constant = self.rng.u8(1..=3);
                self.literal(Width::Byte, constant.into());
                (constant, constant)
            }
            1 => {
                self.flag();
                (0, 1)
            }
            2 => self.masked(|this| this.expression(Width::Byte)),
            _ => self.masked(|this| this.load(setting)),
        }
    }

    fn masked(&mut self, value: impl FnOnce(&mut Self)) -> Span {
        value(self);
        let mask = self.pick(&[1, 1, 1, 2, 3, 3, 3]);
        self.write(&format!("#{mask:02x} AND"));
        (0, mask)
    }
}
