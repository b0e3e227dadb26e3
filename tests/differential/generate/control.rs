//! Branches, loops, calls, and tricks with return addresses.

use super::{Generator, Mischief, Routine};
use uxnc_runtime::isa::{Op, Side};

impl Generator<'_> {
    pub(super) fn control(&mut self) {
        match self.rng.u8(..20) {
            0..3 => self.conditional(),
            3..8 => self.counted_loop(),
            8 | 9 => self.call(),
            10 => self.computed_call(),
            11 => self.jump_table(),
            12 => {
                self.need(4);
                let comparison = ["OVR OVR GTH", "OVR2 OVR2 EQU2", "DUP #01 AND"][self.rng.usize(..3)];
                self.code(&format!("{comparison} JMP SWP"));
            }
            13 => self.lambda(),
            14 | 15 => self.recursion(),
            16 => self.tangled_loop(),
            17 => self.framed_call(),
            _ if self.allows(Mischief::ReturnTricks) => self.return_trick(),
            _ => self.conditional(),
        }
    }

    pub(super) fn finish_routine(&mut self, routine: Routine) {
        let tail = self.callee().filter(|_| self.rng.u8(..3) == 0);
        match tail.filter(|callee| callee.outputs <= routine.outputs) {
            Some(callee) => {
                self.settle([routine.outputs - callee.outputs + callee.inputs, 0]);
                self.branch(Op::Jmp, callee.label);
            }
            None => {
                self.settle([routine.outputs, 0]);
                self.out.code("JMP2r");
            }
        }
    }

    fn callee(&mut self) -> Option<Routine> {
        self.rng.choice(&self.routines[self.current..]).copied()
    }

    pub(super) fn call(&mut self) {
        if let Some(callee) = self.callee() {
            self.need(callee.inputs);
            self.branch(Op::Jsr, callee.label);
            self.depth[Side::Work] += callee.outputs - callee.inputs;
        }
    }

    /// Calls one of two routines, whose effects need not agree.
    fn computed_call(&mut self) {
        let last = self.routines.len() - 1;
        if self.current > last {
            return;
        }
        let first = self.rng.usize(self.current..=last);
        self.need(7);
        self.code(&format!("#{:02x} AND #{:02x} ADD #00 SWP", if first < last { 2 } else { 0 }, 2 * first));
        self.address(self.table);
        self.code("ADD2 LDA2");
        match self.rng.u8(..3) {
            0 => self.hide(),
            1 => self.code("#4010 STA2 #4010 LDA2"),
            _ => {}
        }
        self.out.code("JSR2");
        let change = |index: usize| self.routines[index].outputs - self.routines[index].inputs;
        self.depth[Side::Work] += change(first).min(change(last.min(first + 1))) - 2;
    }

    fn condition(&mut self) {
        self.need(2);
        let test =
            ["DUP #01 AND", "OVR OVR GTH", "DUP2 #8000 LTH2", "DUP2 ORA", "#c4 DEI #04 AND"][self.rng.usize(..5)];
        self.code(test);
    }

    fn conditional(&mut self) {
        let (other, done) = (self.out.label(), self.out.label());
        self.condition();
        self.branch(Op::Jcn, other);
        self.balanced_block(3);
        if self.rng.bool() {
            self.branch(Op::Jmp, done);
        }
        self.out.place(other);
        self.balanced_block(2);
        self.out.place(done);
    }

    fn counted_loop(&mut self) {
        let turns = if self.nesting == 1 && self.rng.u8(..3) == 0 { self.rng.u8(1..) } else { self.rng.u8(1..7) };
        let live = self.rng.i32(0..5);
        self.need(live);
        self.code(&format!("LITr {turns:02x}"));
        let head = self.out.here();
        self.balanced_block(4);
        self.code("LITr 01 SUBr DUPr STHr");
        self.branch(Op::Jcn, head);
        self.code("POPr");
    }

    /// A loop with two ways in.
    fn tangled_loop(&mut self) {
        let middle = self.out.label();
        self.code("LITr 03");
        self.condition();
        self.branch(Op::Jcn, middle);
        let head = self.out.here();
        self.balanced_block(2);
        self.out.place(middle);
        self.balanced_block(2);
        self.code("LITr 01 SUBr DUPr STHr");
        self.branch(Op::Jcn, head);
        self.code("POPr");
    }

    fn jump_table(&mut self) {
        let (table, done) = (self.out.label(), self.out.label());
        let cases: Vec<_> = (0..[2, 4, 8][self.rng.usize(..3)]).map(|_| self.out.label()).collect();
        self.need(1);
        self.code(&format!("DUP #{:02x} AND DUP ADD #00 SWP", cases.len() - 1));
        self.address(table);
        self.code("ADD2 LDA2 JMP2");
        self.out.place(table);
        cases.iter().for_each(|&case| self.out.raw_address(case));
        for case in cases {
            self.out.place(case);
            self.balanced_block(1);
            self.branch(Op::Jmp, done);
        }
        self.out.place(done);
    }

    fn lambda(&mut self) {
        let end = self.out.label();
        self.branch(Op::Jsr, end);
        self.balanced_block(2);
        self.out.code("JMP2r");
        self.out.place(end);
        self.pick(&["STH2r JSR2", "DUP2r STH2r JSR2 STH2r JSR2", "STH2r #4010 STA2 #4010 LDA2 JSR2"]);
    }

    /// Emits a routine in the midst of other code, and calls it.
    fn call_local(&mut self, body: impl FnOnce(&mut Self, super::Label)) {
        let after = self.out.label();
        self.branch(Op::Jmp, after);
        let routine = self.out.here();
        let ret = std::mem::take(&mut self.depth[Side::Return]);
        self.pad();
        body(self, routine);
        self.depth[Side::Return] = ret;
        self.out.place(after);
        self.branch(Op::Jsr, routine);
    }

    /// A routine that counts down a byte, and keeps something on both stacks while it calls itself.
    fn recursion(&mut self) {
        let levels = if self.allows(Mischief::DeepRecursion) { self.rng.u8(..) } else { self.rng.u8(..6) };
        let is_double = levels < 5 && self.rng.bool();
        self.need(2);
        self.code(&format!("#{levels:02x}"));
        self.call_local(|this, routine| {
            let deeper = this.out.label();
            this.code("DUP");
            this.branch(Op::Jcn, deeper);
            this.code("POP");
            this.balanced_block(2);
            // From the depths, a BRK shows all that the frames held.
            this.out.code(if levels > 60 && this.rng.bool() { "BRK" } else { "JMP2r" });
            this.out.place(deeper);
            this.out.code("#01 SUB DUP STH");
            this.branch(Op::Jsr, routine);
            if is_double {
                this.out.code("DUPr STHr");
                this.branch(Op::Jsr, routine);
            }
            this.out.code("STHr ADD SWP JMP2r");
        });
    }

    /// A routine that finds a frame pointer under its return address, as compiled C does.
    fn framed_call(&mut self) {
        self.code("LIT2r 4008");
        self.call_local(|this, _| {
            this.out.code("OVR2r LIT2r 0004 SUB2r DUP2r STH2r DUP2 SWP2 STA2");
            this.balanced_block(6);
            this.out.code("POP2r JMP2r");
        });
        self.code("STH2r");
    }

    fn return_trick(&mut self) {
        match self.rng.u8(..4) {
            0 => {
                self.call_local(|this, _| this.out.code("STH2r DUP2 LDA #18 DEO #0002 ADD2 JMP2"));
                self.out.raw(&[self.rng.u8(..), 0]);
            }
            1 => self.call_local(|this, _| {
                this.call_local(|this, _| {
                    let plain = this.out.label();
                    this.balanced_block(2);
                    this.code("#c4 DEI #01 AND");
                    this.branch(Op::Jcn, plain);
                    this.out.code("POP2r");
                    this.out.place(plain);
                    this.out.code("JMP2r");
                });
                this.balanced_block(2);
                this.out.code("JMP2r");
            }),
            2 => {
                self.call_local(|this, _| {
                    this.balanced_block(5);
                    this.out.code("STH2r #c4 DEI #01 AND #00 SWP ADD2 STH2 JMP2r");
                });
                self.out.code("SWP");
            }
            _ => {
                // Two coroutines hand over to each other twice.
                self.call_local(|this, _| this.out.code("STH2r JSR2 #2118 DEO STH2r JSR2"));
                self.balanced_block(2);
                self.out.code("STH2r JSR2 POP2r");
            }
        }
    }
}
