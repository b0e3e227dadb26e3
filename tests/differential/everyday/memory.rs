//! Pointers, and loops over memory. Areas overlap each other, the variables and the end of memory.

use super::Writer;
use uxnc_runtime::isa::{Side, Width};

/// So a loop over shorts that starts near the end of memory stops before it reaches the counters in the zero page.
const MOST_TURNS: usize = 0x40;

/// Each loop's arguments, an arrow, and the code that takes them.
const LOOPS: &[&str] = &[
    // Fills.
    "<x> <area> => DUP2 <trips:2> ADD2 SWP2 STH2 STH2 SWP2r &loop DUP* STH2kr STA* INC2r NEQ2kr STHr ?&loop POP2r
     POP2r POP*",
    "<area> <trips:2> => OVR2 ADD2 SWP2 &loop #00 ROT ROT STAk ROT POP INC2 NEQ2k ?&loop POP2 POP2",
    "<area> <trips:2> => OVR2 ADD2 SWP2 &loop STH2k <x> STH2r STA* INC2 GTH2k ?&loop POP2 POP2",
    "<area> => STH2 <minus-trips:1> &loop <x:2> STH2kr STA2 INC2r INC2r <exit> INC DUP ?&loop &done POP POP2r",
    "<trips:1> => #00 &loop STHk <x> STHr STZ* INC GTHk ?&loop POP2",
    // Copies, forward and back.
    "<source> <area> => STH2 DUP2 <trips:2> ADD2 SWP2 &loop LDA*k STH2kr STA* INC2r INC2 NEQ2k ?&loop POP2 POP2 POP2r",
    "<trips:2> => &loop #0001 SUB2 STH2k <source> ADD2 LDA* STH2kr <area> ADD2 STA* STH2r ORAk ?&loop POP2",
    "<area> => DUP2 <trips:2> ADD2 SWP2 &loop STH2k LDA*k STH2r INC2 STA* INC2 NEQ2k ?&loop POP2 POP2",
    "<source> <area> => <set-i:2> <minus-trips:1> STH &loop LDA*k <get-i:2> STA* <get-i:2> INC2 <set-i:2> INC2 INCr
     STHkr ?&loop POPr POP2",
    // Each element is changed, or reversed.
    "<area> <trips:2> => OVR2 ADD2 SWP2 &loop STH2k LDA*k <x> <op> STH2r STA* <maybe> INC2 NEQ2k ?&loop POP2 POP2",
    "<area> => DUP2 <trips:2> DUP2 ADD2 ADD2 <minus-trips:1> STH &loop LDAk STH OVR2 LDA STH DUP2 STHr ROT ROT STA
     OVR2 STHr ROT ROT STA #0001 SUB2 SWP2 INC2 SWP2 INCr STHkr ?&loop POPr POP2 POP2",
    "<source> => <minus-trips:1> STH &loop LDAk #0f AND #00 SWP ;buffer ADD2 STH2k LDA* INC* STH2r STA* INC2 INCr
     STHkr ?&loop POPr POP2",
    // Each element comes from the one before, with a store nearby that may come between.
    "<area> <trips:2> => OVR2 ADD2 SWP2 &loop STH2k LDA*k <x> <op> STH2r #0002 ADD2 STA* INC2 INC2 GTH2k ?&loop
     POP2 POP2",
    "<area> <trips:2> => OVR2 ADD2 SWP2 &loop STH2k LDAk INC STH2r INC2 STA <x:1> <area> STA INC2 NEQ2k ?&loop
     POP2 POP2",
    "<area> <trips:2> => OVR2 ADD2 SWP2 &loop STH2k <leaf:1> STH2kr #e2 DEI2 ADD2 STA LDAk INC STH2r INC2 STA INC2
     NEQ2k ?&loop POP2 POP2",
    // Some elements are kept, counted or swapped to the front, and two runs are merged.
    "<source> <area> => STH2 DUP2 <trips:2> ADD2 SWP2 &loop LDAk #01 AND ?&skip LDA*k STH2kr STA* INC2r &skip INC2 NEQ2k
     ?&loop POP2 POP2 STH2r <sink:2>",
    "<area> => STH2k DUP2 <trips:2> ADD2 SWP2 &loop LDAk <leaf:1> LTH ?&skip LDA2k STH2kr LDA2 SWP2 STH2kr STA2 OVR2 STA2
     INC2r &skip INC2 NEQ2k ?&loop POP2 POP2 POP2r",
    "<source> <trips:2> => OVR2 ADD2 SWP2 &loop LDAk #02 AND ?&other <leaf> <area> STA* <source> LDA* <set> !&next &other
     <get> INC* <set> &next INC2 NEQ2k ?&loop POP2 POP2",
    "<area> => STH2 #8000 #8010 &loop OVR2 LDA OVR2 LDA ADDk #01 AND ?&right POP STH2kr STA INC2r SWP2 INC2 SWP2
     OVR2 #800c NEQ2 ?&loop !&done &right NIP STH2kr STA INC2r INC2 DUP2 #801c NEQ2 ?&loop &done ADD2 <sink:2> POP2r",
    "<area> => STH2 #8000 #8010 &loop OVR2 STH2kr ADD2 NIP #01 AND ?&right OVR2 LDA STH2kr STA INC2r SWP2 INC2 INC2 SWP2
     OVR2 #8018 NEQ2 ?&loop !&done &right LDAk STH2kr STA INC2r INC2 DUP2 #801c NEQ2 ?&loop &done ADD2 <sink:2> POP2r",
    "<area> <trips:2> => OVR2 ADD2 SWP2 &loop LDAk #01 AND ?&odd INC2 NEQ2k ?&loop !&done &odd DUP2 #0005 SUB2 LDA* <sink>
     INC2 NEQ2k ?&loop &done POP2 POP2",
    // Sums and searches.
    "<source> <trips:2> => [ LIT*r *00 ] OVR2 ADD2 SWP2 &loop LDA*k STH* <op>r INC2 NEQ2k ?&loop POP2 POP2 STH*r
     <sink>",
    "<source> <trips:2> => OVR2 ADD2 SWP2 &loop LDA*k <get> <op> <set> <exit> INC2 NEQ2k ?&loop &done POP2 POP2",
    "<source> <trips:2> => OVR2 ADD2 SWP2 &loop LDA*k <leaf> <compare> ?&done INC2 GTH2k ?&loop &done SUB2 <sink:2>",
    "<source> => DUP2 <trips:2> ADD2 SWP2 &loop LDA*k <sink> <body> INC2 NEQ2k ?&loop POP2 POP2",
    // Strings are printed, measured, copied, compared and put in capitals.
    "<text> => &loop LDAk #18 DEO INC2 LDAk ?&loop POP2",
    "<text> => &loop LDAk DUP ?&more POP POP2 !&done &more <sink:1> <body> INC2 !&loop &done",
    "<text> => DUP2 &loop INC2 LDAk ?&loop SWP2 SUB2 <sink:2>",
    "<text> <area> => STH2 &loop LDAk STH2kr STA INC2r LDAk STH INC2 STHr ?&loop POP2 POP2r",
    "<text> <text> => STH2 &loop LDAk LDAkr STHr NEQ ?&done LDAk #00 EQU ?&done INC2 INC2r !&loop &done LDA LDAr STHr
     SUB <sink:1>",
    "<text> => &loop STH2k LDAk DUP #61 SUB #1a LTH #50 SFT SUB STH2r STA INC2 LDAk ?&loop POP2",
];

const ACCESSES: &[&str] = &[
    "<x> <area> STA*",
    "<x> <x:2> <mask:2> AND2 <area> ADD2 STA*",
    "<x> <x:1> #07 AND #fe ADD STZ*",
    // A variable is reached both by name and through a pointer.
    "<get> <x> <ref> <hide> STA* <get> <op> <sink>",
    "<x> <set> <ref> <hide> LDA* <sink>",
    "<get> <x> <area> STA* <get> SUB* <sink>",
    "<get> <x> <flag> ?&named ;buffer !&either &named <ref> &either STA* <get> ADD* <sink>",
    "<get> <x> <ref> #0002 ADD2 <hide> #0002 SUB2 STA* <get> <op> <sink>",
    // Code is patched with what it has already.
    ";&code LDA ;&code <hide> STA &code <x> <sink>",
    // Reset's code is used again as data, so that no guard stands just past the zero page.
    "<x:1> ;on-reset STA <x:2> #ff #e2 DEI ADD STZ2",
    // A record in the zero page, and the neighbours of an element.
    "<x:1> #07 AND #e0 ADD STH <x> STHkr #04 ADD STZ* STHkr #03 ADD LDZ* STHr #01 SUB LDZ* <op> <sink>",
    "#00 <x:1> #0f AND STH2k INC2 #10 SFT2 ;buffer ADD2 LDA* STH2r #0003 ADD2 #0003 MUL2 ;buffer ADD2 STA*",
    // The fields of a record, and two records that may be one.
    "<area> STH2 <x> STH2kr STA* <x:1> STH2kr INC2 STA STH2r LDA2 <sink:2>",
    "<area> STH2 <x> STH2kr STA* <maybe> <x> STH2r STA*",
    "<area> STH2 STH2kr LDA* STH2kr #0002 ADD2 LDA* <op> STH2r INC2 STA*",
    "<area> STH2 <area> STH2 STH2kr LDA* <x> OVR2r STH2r STA* STH2r LDA* <op> <sink> POP2r",
];

const AREAS: &[&str] = &[
    ";buffer",
    ";buffer",
    ";buffer INC2",
    ";buffer <mask> ADD2",
    ";buffer <leaf> <mask> AND2 ADD2",
    ";state",
    "#0000",
    "#fffe <mask> SUB2",
    "#ffff",
    "#8000",
];

/// Ways to leave an address as it is, and harder to follow. Port `e2` holds zero.
const DISGUISES: &[&str] =
    &["", "#e2 DEI2 ADD2", "#e2 DEI2 EOR2", "#e4 DEO2 #e4 DEI2", ",&pointer STR2 [ LIT2 &pointer $2 ]"];

impl Writer {
    /// Writes a loop in line, or as a routine that is called once or twice.
    pub fn memory_loop(&mut self) {
        let (arguments, code) = self.pick(LOOPS).split_once("=>").expect("every loop has arguments");
        let (before, repeats) = (self.frame.depth, self.frame.repeats);
        let mut instance = self.repeating(MOST_TURNS);
        self.expand(arguments, &mut instance);
        if self.rng.bool() {
            return self.expand(code, &mut instance);
        }
        let inputs = self.frame.depth[Side::Work] - before[Side::Work];
        let mut routine = self.routine(inputs, None, |this| this.expand(code, &mut instance));
        // Only this statement has arguments that are fit for it.
        self.routines.pop();
        (routine.work, self.frame.repeats) = (routine.work * usize::from(instance.trips), repeats);
        self.call(routine);
        if self.rng.bool() {
            self.expand(arguments, &mut instance);
            self.call(routine);
        }
    }

    pub fn pointer_access(&mut self) {
        self.idiom(ACCESSES);
    }

    pub fn area(&mut self) {
        self.idiom_of(Width::Short, AREAS);
        if self.rng.u8(..3) == 0 {
            self.hide();
        }
    }

    pub fn readable_area(&mut self) {
        match self.rng.u8(..4) {
            0 => self.idiom(&[";on-reset", "<ref>"]),
            _ => self.area(),
        }
    }

    pub fn hide(&mut self) {
        self.idiom(DISGUISES);
    }

    /// Pushes the address of a new string.
    pub fn text(&mut self, length: u16) {
        let label = format!("text-{}", self.serial());
        let letters: String = (0..length).map(|_| self.pick(&['a', 'a', 'a', 'b', 'z', 'Q', '0', '.'])).collect();
        // The assembler limits the length of a word.
        let words: Vec<_> = letters.as_bytes().chunks(16).map(String::from_utf8_lossy).collect();
        self.data += &format!("@{label} \"{} 00\n", words.join(" \""));
        self.word(&format!(";{label}"));
    }
}
