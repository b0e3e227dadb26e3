//! Makes programs from a seed.

mod control;
mod data;
mod patches;

use super::emitter::{Emitter, Label};
use crate::analysis::StackUse;
use fastrand::Rng;
use uxnc_runtime::isa::{Isa, Op, Side};

/// Bytes, biased toward the literals that keep a program among its own.
pub fn raw(rng: &mut Rng, isa: Isa) -> Vec<u8> {
    let mut out = Emitter::new(isa);
    out.code(&"LIT2 0108 LIT2r 0110 ".repeat(rng.usize(..6)));
    for _ in 0..rng.u16(4..60) {
        match rng.u8(..8) {
            0 | 1 => out.code(&format!("#01{:02x}", rng.u8(..))),
            2 => out.code(&format!("#{:02x}", rng.i8(-12..12))),
            3 if rng.bool() => out.raw(&[rng.u8(1..4) << 5, 0, rng.u8(..12)]),
            _ => out.raw(&[rng.u8(1..)]),
        }
    }
    out.finish()
}

/// Routines that mostly keep to their stack effects, with a different mix of mischief in each program.
pub fn well_formed(rng: &mut Rng, isa: Isa) -> Vec<u8> {
    let mut out = Emitter::new(isa);
    // Most programs are small: they are quick to compile, and find most faults.
    let breadth = match rng.u8(..32) {
        0 => 5,
        1..3 => 3,
        3..9 => 2,
        _ => 1,
    };
    let count = rng.u8(1..=breadth);
    let routine = |_| Routine { label: out.label(), inputs: rng.i32(0..6), outputs: rng.i32(0..5) };
    let routines = (0..count).map(routine).collect();
    let table = out.label();
    let mischief = std::array::from_fn(|_| rng.u8(..4) == 0);
    let mut generator = Generator {
        rng,
        out,
        routines,
        table,
        mischief,
        breadth,
        current: 0,
        depth: [0; 2],
        nesting: 0,
        sites: Vec::new(),
    };
    generator.program();
    generator.out.finish()
}

#[derive(Clone, Copy)]
struct Routine {
    label: Label,
    inputs: i32,
    outputs: i32,
}

/// Things that a compiler would rather a program did not do.
#[derive(Clone, Copy)]
enum Mischief {
    Leak,
    WildStore,
    Patch,
    HiddenPatch,
    ReturnTricks,
    StackPointer,
    DeepRecursion,
    MovedCode,
}

struct Generator<'a> {
    rng: &'a mut Rng,
    out: Emitter,
    routines: Vec<Routine>,
    /// The addresses of all the routines.
    table: Label,
    mischief: [bool; 8],
    /// The most statements in a block.
    breadth: u8,
    /// Routines call only those from this index on, so that every program can end.
    current: usize,
    /// How many bytes of each stack the code at hand may use.
    depth: [i32; 2],
    nesting: u8,
    sites: Vec<patches::Site>,
}

impl Generator<'_> {
    fn program(&mut self) {
        // The bytes after each BRK run as another vector.
        for _ in 0..2 {
            self.block(self.breadth);
            self.out.code("BRK");
        }
        self.out.code("BRK");
        for (index, routine) in self.routines.clone().into_iter().enumerate() {
            (self.current, self.depth) = (index + 1, [routine.inputs, 0]);
            self.out.place(routine.label);
            self.block(self.breadth);
            self.pad();
            self.finish_routine(routine);
        }
        self.out.place(self.table);
        self.routines.clone().iter().for_each(|routine| self.out.raw_address(routine.label));
    }

    /// Sometimes makes a routine too long to inline, with instructions that cost little to compile.
    fn pad(&mut self) {
        let length = [0, 0, 0, 24, 24, 210][self.rng.usize(..6)];
        self.out.code(&"#00 POP ".repeat(length));
    }

    fn allows(&self, mischief: Mischief) -> bool {
        self.mischief[mischief as usize]
    }

    fn block(&mut self, most: u8) {
        self.nesting += 1;
        for _ in 0..self.rng.u8(1..=most.min(self.breadth)) {
            match self.rng.u8(..if self.nesting > 3 { 13 } else { 24 }) {
                0..5 => self.arithmetic(),
                5..9 => self.memory(),
                9 => self.device(),
                10 | 11 => self.patch(),
                12 => self.call(),
                _ => self.control(),
            }
        }
        self.nesting -= 1;
    }

    /// A block that leaves the stacks as deep as it found them, and the return stack's bytes alone.
    fn balanced_block(&mut self, most: u8) {
        let [work, ret] = self.depth;
        self.depth[Side::Return] = 0;
        self.block(most);
        self.settle([work, 0]);
        self.depth[Side::Return] = ret;
        if self.allows(Mischief::Leak) && self.rng.u8(..4) == 0 {
            self.pick(&["#2a", "#1234", "#01 #0203", "POP"]);
        }
    }

    /// Pushes and folds bytes until the stacks have these depths, so that every value has its effect.
    fn settle(&mut self, [work, ret]: [i32; 2]) {
        while self.depth[Side::Return] > ret {
            self.code("STHr");
        }
        while self.depth[Side::Work] > work {
            self.code(if self.depth[Side::Work] > 1 { "EOR" } else { "#18 DEO" });
        }
        self.need(work);
    }

    /// Makes sure that the working stack has this many bytes.
    fn need(&mut self, bytes: i32) {
        while self.depth[Side::Work] < bytes {
            self.value(bytes - self.depth[Side::Work] > 1);
        }
    }

    /// Emits straight-line code, and keeps count of the stacks.
    fn code(&mut self, words: &str) {
        for word in words.split_whitespace() {
            match word.strip_prefix('#') {
                Some(digits) => self.depth[Side::Work] += digits.len() as i32 / 2,
                None if word.starts_with(|c: char| c.is_ascii_uppercase()) => self.count(self.out.opcode(word)),
                None => {}
            }
        }
        self.out.code(words);
    }

    fn count(&mut self, opcode: u8) {
        let traffic = StackUse::of(self.out.isa, self.out.isa.decode(opcode));
        Side::BOTH.into_iter().for_each(|side| self.depth[side] += traffic.growth[side]);
    }

    /// Emits one of some snippets, without counting it.
    fn pick(&mut self, snippets: &[&str]) {
        self.out.code(snippets[self.rng.usize(..snippets.len())]);
    }

    fn branch(&mut self, op: Op, label: Label) {
        self.depth[Side::Work] -= i32::from(op == Op::Jcn);
        self.out.branch(op, label, self.rng.u8(..4) != 0);
    }

    fn address(&mut self, label: Label) {
        self.out.address(label);
        self.depth[Side::Work] += 2;
    }
}
