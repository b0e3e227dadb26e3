//! Programs that pass the ends of their stacks or move their pointers, by design or by mistake.
//!
//! These statements do not leave the stacks as they were, so they stand only where nothing is kept there.

use super::Writer;

const POINTERS: &[&str] = &[
    // The stacks are emptied, or cut back to where they were.
    "<x> <x> #00 #04 DEO",
    "<x> STH* #00 #05 DEO",
    "#04 DEI STH <x> <x> STHr #04 DEO",
    "#04 DEI <sink:1> #05 DEI <sink:1>",
    "<x> <x> #0e DEI INC #0e DEO POP* POP*",
    // Popped bytes are uncovered, through a port that is constant, patched or computed.
    "<x:2> <x:2> POP2 POP2 [ LITr 04 LITr 04 ] DEOr <sink:2> <sink:2>",
    "<x:2> STH2 POP2r #02 #05 DEO STH2r <sink:2>",
    "#04 ;&port STA <x:2> <x:2> POP2 POP2 [ LITr 04 LITr &port e6 ] DEOr <sink:2> <sink:2>",
    "#04 ;&port <hide> STA <x:2> <x:2> POP2 POP2 [ LITr 04 LITr &port e6 ] DEOr <sink:2> <sink:2>",
    "#04 ;&depth STA <x:2> <x:2> POP2 POP2 [ LITr &depth 00 LITr 04 ] DEOr <sink:2> <sink:2>",
    "#04 <set:1> <x:2> <x:2> POP2 POP2 #06 <get:1> DEO POP2 <sink:2> <sink:2>",
    "<x:2> <x:2> <x:2> POP2 POP2 POP2 #06 #e2 DEI #04 ADD DEO <sink:2> <sink:2> POP2",
    "<x:2> <x:2> POP2 POP2 #0402 #04 DEO2 <sink:2> <sink:2> STH2r <sink:2>",
    "<x> <x> <x:1> #04 <flag> ADD DEO",
];

/// Routines that claim to take and leave nothing.
const MISCOUNTS: &[&str] = &[
    "<x>",
    "<x> <x> <x>",
    "<sink>",
    "<x> <op> <sink>",
    "POP*",
    "<x> <test> ?{ <sink> }",
    "<test> ?{ <sink> }",
    "<x> <x> POP* POP* SWP* <sink>",
];

/// Each takes a count of levels as a byte, and keeps enough at each level to wrap a stack.
const DEEP_RECURSIONS: &[&str] = &[
    "DUP ?&deeper POP <leaf> JMP2r &deeper #01 SUB <recurse> INC*",
    "DUP ?&deeper POP <leaf> JMP2r &deeper DUP #01 SUB STH #00 SWP DUP2 STHr <recurse> STH* ADD2 <sink:2> STH*r",
    "DUP ?&deeper POP <leaf> JMP2r &deeper STHk #01 SUB <recurse> STHr <sink:1>",
    "DUP ?&deeper <sink:1> #010e DEO BRK &deeper DUP DUP #01 SUB <recurse>",
];

/// They push a run of values and then take it back, or take first.
const FLOODS: &[&str] = &[
    "<trips:1> <set-i:1> &push <leaf> <get-i:1> #01 SUB DUP <set-i:1> ?&push
     <trips:1> <set-i:1> &pop <sink> <get-i:1> #01 SUB DUP <set-i:1> ?&pop",
    "<minus-trips:1> &push <leaf> STH* INC DUP ?&push POP <minus-trips:1> &pop STH*r <sink> INC DUP ?&pop POP",
    "<x:2> <x:2> POP2 POP2 <minus-trips:1> STH &pop <sink> INCr STHkr ?&pop POPr",
];

impl Writer {
    pub fn misuse_stacks(&mut self) {
        let width = self.any_width();
        let mut instance = self.instance(width);
        // Around the counts at which 256 bytes are used up.
        let trips = self.pick(&[64, 85, 128, 128, 250]) + self.rng.u16(..10) - 5;
        instance.trips = if self.frame.repeats <= 12 { trips } else { 3 };
        match self.rng.u8(..8) {
            0..3 => self.idiom(POINTERS),
            3..5 => {
                let template = self.pick(MISCOUNTS);
                let routine = self.routine(0, None, |this| this.expand(template, &mut instance));
                self.routines.pop();
                self.expand("<trips:1> <set-i:1> &loop", &mut instance);
                self.call(routine);
                self.expand("<get-i:1> #01 SUB DUP <set-i:1> ?&loop", &mut instance);
            }
            5 => {
                let template = self.pick(FLOODS);
                self.expand(template, &mut instance);
            }
            _ => {
                let template = self.pick(DEEP_RECURSIONS);
                self.call_recursive(template, &mut instance);
            }
        }
    }
}
