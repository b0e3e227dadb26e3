//! Loops that do the same to each element of some arrays, as a program does to pixels and samples.
//!
//! They are long enough for vectors. The arrays lie near each other, so that some overlap by less than a vector.

use super::Writer;
use uxnc_runtime::isa::Width;

const MOST_TURNS: usize = 0x50;

/// Each has a pointer on top of the working stack at `BODY`. `STEP` is the size of an element, and `SIZE` that of all.
const LOOPS: &[&str] = &[
    "<array> DUP2 SIZE ADD2 SWP2 &loop BODY STEP ADD2 GTH2k ?&loop POP2 POP2",
    "<array> DUP2 SIZE ADD2 SWP2 &loop BODY STEP ADD2 NEQ2k ?&loop <sink:2> POP2",
    "<array> DUP2 SIZE ADD2 SWP2 &loop EQU2k ?&done BODY STEP ADD2 !&loop &done POP2 POP2",
    "<array> DUP2 SIZE ADD2 &loop STEP SUB2 BODY NEQ2k ?&loop POP2 POP2",
    "<array> SIZE ADD2 <set-i:2> <minus-trips:1> &loop <get-i:2> BODY STEP SUB2 <set-i:2> INC DUP ?&loop POP",
    "<trips:1> <array> &loop BODY STEP ADD2 ROT #01 SUB STHk ROT ROT STHr ?&loop POP2 POP",
    "SIZE #0000 &loop DUP2 #8010 ADD2 BODY POP2 STEP ADD2 GTH2k ?&loop POP2 POP2",
    "<array> <set-i:2> SIZE #0000 &loop DUP2 <get-i:2> ADD2 BODY POP2 STEP ADD2 GTH2k ?&loop POP2 POP2",
];

/// Each leaves the pointer as it is. `ELEMENT` is computed from what lies near it.
const BODIES: &[&str] = &[
    "STH2k ELEMENT STH2r STA*",
    "STH2k ELEMENT STH2r NEAR STA*",
    "STH2k ELEMENT STH2r NEAR STA*",
    "STH2k <k> STH2r STA*",
    "STH2k ELEMENT STH2r #6000 ADD2 STA*",
    "STH2k ELEMENT <get> <op> <set> POP2r",
    "STH2k ELEMENT <get> SWP* SUB* <set> POP2r",
    "STH2k ELEMENT <set> POP2r",
    "STH2k ELEMENT <get> GTH*k [ JMP SWP* ] POP* <set> POP2r",
    "STH2k ELEMENT <get> LTH*k [ JMP SWP* ] POP* <set> POP2r",
    "STH2k ELEMENT <k> <compare> ?&skip <get:2> INC2 <set:2> &skip POP2r",
    "STH2k STH2kr LDA #00 SWP <get:2> ADD2 <set:2> POP2r",
    "STH2k ELEMENT DUP* STH2kr LDA* LTH* ?&skip-not POP* POP2r !&skip &skip-not STH2r STA* &skip",
    "STH2k ELEMENT <k> <compare> ?&skip <k> STH2kr STA* <k:1> STH2kr HALF #6000 ADD2 STA &skip POP2r",
    "STH2k ELEMENT <get> GTH* #00 EQU ?&skip STH2kr LDA* <set> STH2kr #00e0 STA2 &skip POP2r",
    "STH2k ELEMENT #*03 AND* #*00 NEQ* ?&skip ELEMENT STH2kr #6000 ADD2 STA* &skip POP2r",
    "STH2k ELEMENT #*1f AND* #*00 NEQ* ?&skip STH2kr <set:2> &skip POP2r",
    "STH2k ELEMENT <k> LTH* ?&skip-else <k> STH2kr NEAR STA* !&skip &skip-else STH2kr LDA #01 AND ?&skip ELEMENT <set> &skip
     POP2r",
    "STH2k ELEMENT <k> GTH* ?&skip STH2kr LDA* <set> &skip <k> <ref> <hide> STA* POP2r",
    "STH2k STH2kr LDA* #00 STH2r #6400 ADD2 STA POP*",
];

/// The pointer is on top of the return stack.
const ELEMENTS: &[&str] = &[
    "STH2kr LDA*",
    "STH2kr NEAR LDA*",
    "STH2kr NEAR LDA*",
    "STH2kr #6000 ADD2 LDA*",
    // A column of a matrix, which starts among the elements or runs off the end of memory.
    "STH2kr #0003 MUL2 LDA*",
    "STH2kr DUP2 ADD2 #8000 ADD2 NEAR LDA*",
    "STH2kr #0030 MUL2 #8000 ADD2 LDA*",
    "STH2kr #0200 MUL2 #8000 ADD2 LDA*",
    "ELEMENT ELEMENT <op>",
    "ELEMENT <k> <op>",
    "ELEMENT <get> <op>",
    "ELEMENT STH2kr LOW <op>",
    "ELEMENT #8020 LDA* <op>",
    "ELEMENT <shift> SFT*",
    "ELEMENT ELEMENT <compare>k [ JMP SWP* ] POP*",
    "ELEMENT DUP* <k> <compare> ?&kept <k> <op> &kept",
    "ELEMENT ELEMENT <compare> WIDEN <k> MUL*",
    "ELEMENT ELEMENT SIGN EOR* SWP* SIGN EOR* LTH* WIDEN",
    "STH2kr LDA #00 SWP <k:2> MUL2 STH2kr NEAR LDA #00 SWP ADD2 <shift> SFT2 LOW",
    "STH2kr LDA STH2kr NEAR LDA LOW",
    // What a column, a window or a product of a row and a column comes to, by a loop of its own.
    "STH2kr #6000 ADD2 DUP2 #0090 ADD2 SWP2 [ LIT*r *00 ] &kept LDA*k STH* <op>r #0010 ADD2 NEQ2k ?&kept POP2 POP2 STH*r",
    "STH2kr NEAR DUP2 #0018 ADD2 SWP2 <k> STH* &kept LDA*k STH*r ADD* STH* STEP ADD2 GTH2k ?&kept POP2 POP2 STH*r",
    "#8010 STH2kr [ LIT*r *00 ] &kept OVR2 LDA* STH* LDA*k STH* MUL*r ADD*r #0020 ADD2 SWP2 STEP ADD2 DUP2 #8028 LTH2 STH
     SWP2 STHr ?&kept POP2 POP2 STH*r",
    "STH2kr NEAR DUP2 #0030 ADD2 <k> STH* &kept EQU2k ?&kept-end LDA*k STH*r GTH*k [ JMP SWP* ] POP* STH* #0003 SUB2 !&kept
     &kept-end POP2 POP2 STH*r",
    "STH2kr #0000 [ LIT*r *00 ] &kept ADD2k LDA* STH* DUP2 #8020 ADD2 LDA* STH* <op>r EOR*r STEP ADD2
     DUP2 #00 #8030 LDA #1f AND LTH2 ?&kept POP2 POP2 STH*r",
    "STH2kr #0000 [ LIT*r *00 ] &kept ADD2k LDA* STH* DUP2 LOW STH* <op>r ADD*r INC2 DUP #0a NEQ ?&kept POP2 POP2 STH*r",
    "STH2kr #0000 [ LIT*r *00 ] &kept OVR2 NEAR LDA* STH* ADD*r INC2 DUP #0a NEQ ?&kept POP2 POP2 STH*r",
    // Products with a factor in common, and a long division.
    "ELEMENT DUP* <k> MUL* STH2kr LDA* <op> SWP* STH2kr NEAR LDA* MUL* ADD*",
    "ELEMENT DUP* STH2kr LOW MUL* SWP* STH2kr NEAR LDA* MUL* SUB*",
    "<get> STH2kr LOW DIV* ELEMENT ADD* STH2kr LOW DIV*k MUL* SUB* DUP* <set>",
    "ELEMENT <get> DIV*",
    "ELEMENT STH2kr NEAR LDA* <mask> AND* DIV*k MUL* SUB*",
];

/// What lies just under each may be written too.
const ARRAYS: &[&str] =
    &["#8000", "#8000", "#8021", "#8000 <leaf:2> <mask:2> AND2 ADD2", "#8008 <hide>", "#ffc0", ";buffer #0020 ADD2"];

/// Fills the first few with bytes that seldom repeat.
const NOISE: &str =
    "<k:1> #8000 &loop STH2k POP2 #25 MUL #3b ADD DUP STH2kr STA STH2r INC2 DUP #60 NEQ ?&loop POP2 POP";

impl Writer {
    pub fn element_loop(&mut self) {
        if self.frame.repeats == 1 && !std::mem::replace(&mut self.has_noise, true) {
            self.write(NOISE);
            self.new_line();
        }
        let affordable = (self.most_repeats / self.frame.repeats).clamp(1, MOST_TURNS);
        let trips = self.pick(&[16, 17, 24, 32, 32, 33, 47, 64, 79]).min(affordable);
        self.frame.repeats *= trips;
        let width = self.any_width();
        let mut instance = self.instance(width);
        instance.trips = trips as u16;

        let bodies =
            (0..self.pick(&[1, 1, 2])).map(|number| self.pick(BODIES).replace("&skip", &format!("&skip{number}")));
        let bodies: Vec<String> = bodies.collect();
        let template = self.pick(LOOPS).replace("BODY", &bodies.join(" ")).replace("<array>", self.pick(ARRAYS));
        let template = self.spell_out(&template, width, trips * width.bytes(), 0);
        self.expand(&template, &mut instance);
    }

    /// Replaces the words in capitals that are no opcodes.
    fn spell_out(&mut self, template: &str, width: Width, size: usize, depth: usize) -> String {
        let by_width = |byte: &str, short: &str| if width == Width::Byte { byte } else { short }.to_owned();
        let mut words = Vec::new();
        for word in template.split_whitespace() {
            words.push(match word {
                "ELEMENT" => {
                    let element = self.pick(if depth < 2 { ELEMENTS } else { &ELEMENTS[..5] });
                    let own_labels = element.replace("&kept", &format!("&kept{}", self.serial()));
                    self.spell_out(&own_labels, width, size, depth + 1)
                }
                "NEAR" => format!("#{:04x} ADD2", self.pick(&[1, 2, 7, 14, 15, 16, 17, 32]) * self.pick(&[1i16, -1])),
                "STEP" => by_width("#0001", "#0002"),
                "HALF" => by_width("", "#01 SFT2"),
                "SIZE" => format!("#{size:04x}"),
                "SIGN" => by_width("#80", "#8000"),
                "LOW" => by_width("NIP", ""),
                "WIDEN" => by_width("", "#00 SWP"),
                _ => word.to_owned(),
            });
        }
        words.join(" ")
    }
}
