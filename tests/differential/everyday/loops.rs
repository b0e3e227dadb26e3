//! Counted loops, in every way that Uxntal spells them.

use super::Writer;
use super::template::Instance;

const COUNTED: &[&str] = &[
    // The counter is on the working stack, and tested at the bottom.
    "#*00 &loop <body> <exit> INC* DUP* <trips> LTH* ?&loop &done POP*",
    "#*00 &loop <body> <exit> INC* DUP* <trips> NEQ* ?&loop &done POP*",
    "<trips> #*00 &loop <exit> <body> INC* GTH*k ?&loop &done POP* POP*",
    "<trips> #*00 &loop <body> <exit> INC* NEQ*k ?&loop &done <sink> POP*",
    "<trips> #*00 &loop <body> #*02 ADD* GTH*k ,&again JCN !&done &again !&loop &done POP* POP*",
    "<trips> &loop <body> <exit> #*01 SUB* DUP* #*00 NEQ* ?&loop &done POP*",
    "<trips:1> &loop #01 SUB <body> DUP ;&loop JCN2 POP",
    "<trips:2> &loop <body> #0001 SUB2 ORAk ?&loop POP2",
    "<minus-trips:1> &loop <body> <exit> INC DUP ?&loop &done POP",
    "<minus-trips:2> &loop <body> INC2 ORAk ?&loop POP2",
    "<trips:1> &loop <body> #01 SUB DUP #ff NEQ ?&loop POP",
    // Its limits are computed, and may lie on either side of zero.
    "<x> DUP* <trips> ADD* SWP* &loop <body> <exit> INC* NEQ*k ?&loop &done POP* POP*",
    "<x> <trips> AND* #*00 &loop EQU*k ?&done <body> INC* !&loop &done POP* POP*",
    // It is tested at the top, or in the middle.
    "#*00 &loop DUP* <trips> EQU* ?&done <body> <exit> INC* !&loop &done POP*",
    "<trips> #*00 !&test &loop <body> INC* &test GTH*k ?&loop POP* POP*",
    "<trips> &loop DUP* #*00 GTH* ?&more POP* !&done &more <body> #*01 SUB* !&loop &done",
    "#*00 &loop <body> INC* DUP* <trips> EQU* ?&done <body> !&loop &done POP*",
    // It is on the return stack.
    "<minus-trips:1> STH &loop <body> <exit> INCr STHkr ?&loop &done POPr",
    "<trips> STH* &loop <body> [ LIT*r *01 ] SUB*r STH*kr #*00 NEQ* ?&loop POP*r",
    "<trips> STH* [ LIT*r *00 ] &loop <body> <exit> INC*r GTH*kr STHr ?&loop &done POP*r POP*r",
    // It is in a variable or a literal.
    "#*00 <set-i> &loop <body> <exit> <get-i> INC* DUP* <set-i> <trips> LTH* ?&loop &done",
    "#*00 <set-i> &loop <get-i> <trips> EQU* ?&done <body> <get-i> INC* <set-i> !&loop &done",
    "<trips> <set-i> &loop <body> <get-i> #*01 SUB* <set-i> <get-i> #*00 NEQ* ?&loop",
    "<trips> ;&left STA* &loop <body> [ LIT* &left *00 ] #*01 SUB* DUP* ,&left STR* #*00 NEQ* ?&loop",
    "<trips> ;&limit STA* #*00 &loop <body> INC* DUP* [ LIT* &limit *00 ] LTH* ?&loop POP*",
    // Something else is carried between iterations.
    "<x> <trips> &loop SWP* <x> <op> <maybe> SWP* #*01 SUB* DUP* #*00 NEQ* ?&loop POP* <sink>",
    "[ LIT*r *01 ] <trips> #*00 &loop <body> DUP* <x> ADD* STH* <op>r INC* GTH*k ?&loop POP* POP* STH*r <sink>",
    "<x> <x> <minus-trips:1> STH &loop SWP* OVR* <op> <maybe> INCr STHkr ?&loop POPr <sink> <sink>",
    "<trips> &loop <body> #01 SFT* DUP* #*00 NEQ* ?&loop POP*",
    "<x:1> STH <trips> #*00 &loop <x> STHr SFT* DUP* <sink> #8000 STA* #8000 LDA #07 AND STH INC* GTH*k ?&loop POP* POP* POPr",
    "<x> <trips> &loop SWP* #*21 MUL* <x> ADD* SWP* #*01 SUB* DUP* #*00 NEQ* ?&loop POP* <sink>",
    "<x> <trips> &loop SWP* #*1f MUL* <leaf> SWP* SUB* SWP* #*01 SUB* DUP* #*00 NEQ* ?&loop POP* <sink>",
    "<x:2> <trips:1> STH &loop DUP2 LDA <leaf:1> <compare:1> #20 SFT #00 SWP <op:2> [ LITr 01 ] SUBr STHkr ?&loop POPr
     <sink:2>",
    // It tests something that it does not change.
    "<flag> STH <trips> #*00 &loop STHkr ?&odd <get> INC* <set> !&next &odd DUP* <sink> &next INC* GTH*k ?&loop POP* POP*
     POPr",
    // There are two ways in.
    "#*00 <test> ?&middle &loop <body> &middle <body> INC* DUP* <trips> LTH* ?&loop POP*",
];

/// Loops that keep a variable up to date for their body, and leave a last value in it.
const TRACKING: &[&str] = &[
    "#*00 &loop <maybe> <x> <set> DUP* <trips> EQU* ?&done <use> INC* !&loop &done POP* <leaf> <set>",
    "<trips> #*00 &loop <maybe> DUP* <set> GTH*k ?&more <k> <set> !&done &more <use> INC* !&loop &done POP* POP*",
    "<trips> &loop <x> <set> DUP* #*00 EQU* ?&done <use> <maybe> #*01 SUB* DUP* #*ff NEQ* ?&loop &done <set>",
    "<trips:1> STH &loop <x> <set> STHkr #00 EQU ?&done <use> [ LITr 01 ] SUBr !&loop &done POPr <k> <set>",
    "<text> &loop <maybe> LDAk DUP <set:1> ?&more POP2 <k:1> <set:1> !&done &more <use:1> INC2 !&loop &done",
    "#*00 &loop <body> INC* DUP* <set> DUP* <trips> GTH* ?&done <use> !&loop &done POP* #*00 <set>",
    "<k> <set> #*00 &loop <use> <flag> ?&found INC* DUP* <trips> LTH* ?&loop !&done &found DUP* <set> &done POP*",
    "#*00 &loop <x> DUP* <get> GTH* ?&greater POP* !&next &greater <set>
     &next <use> INC* DUP* <trips> LTH* ?&loop POP*",
];

impl Writer {
    pub fn counted_loop(&mut self) {
        let templates = if self.rng.u8(..3) == 0 { TRACKING } else { COUNTED };
        let template = self.pick(templates);
        let mut instance = self.repeating(0xf0);
        self.expand(template, &mut instance);
    }

    /// Chooses how often the rest of the statement is repeated.
    pub fn repeating(&mut self, most_trips: usize) -> Instance {
        let affordable = (self.most_repeats / self.frame.repeats).clamp(1, most_trips);
        let longest = self.pick(&[4, 8, 8, 16, 16, 32, most_trips]).min(affordable);
        let trips = self.rng.usize(longest.div_ceil(4)..=longest);
        self.frame.repeats *= trips;
        let width = self.any_width();
        let mut instance = self.instance(width);
        instance.trips = trips as u16;
        instance
    }
}
