//! Long searches: for a mark among zeros, for a difference between two texts, and for a divisor.

use super::Writer;

/// Each takes a pointer, and leaves the one at which it stopped. `STEP` moves a pointer on, and `FAR` moves it by the
/// limit of the search.
const SEARCHES: &[&str] = &[
    "&loop STEP LDA*k #*00 EQU* ?&loop",
    "&loop LDA*k #*00 NEQ* ?&done STEP !&loop &done",
    "&loop LDA*k #*00 GTH* ?&done DUP2 <set:2> STEP !&loop &done",
    "DUP2 FAR SWP2 &loop LDA*k #*00 NEQ* ?&done STEP NEQ2k ?&loop &done NIP2",
    "DUP2 FAR SWP2 &loop EQU2k ?&done LDA*k <k> GTH* ?&done STEP !&loop &done NIP2",
    "DUP2 FAR SWP2 &loop LDA*k DUP* <set> #*00 NEQ* ?&done STEP NEQ2k ?&loop &done NIP2",
    "DUP2 FAR SWP2 &loop LDA*k <get> EQU* ?&done LDA*k #*7f GTH* ?&done STEP NEQ2k ?&loop &done NIP2",
    "#00 STH &loop LDA*k #*00 NEQ* ?&done INCr STHkr #00 EQU ?&done STEP !&loop &done STHr <sink:1>",
    "DUP2 #0400 ADD2 STH2 &loop LDA*k LDA*kr STH*r NEQ* ?&done STEP STH2r STEP STH2 !&loop &done POP2r",
    "#0002 &loop OVR2 OVR2 DIV2k MUL2 SUB2 #0000 EQU2 ?&done INC2 DUP2 #0140 LTH2 ?&loop &done NIP2",
    "#ff00 &loop OVR2 OVR2 INC2 DIV2 #00fe GTH2 ?&done INC2 DUP2 #0040 NEQ2 ?&loop &done NIP2",
];

/// Where the mark may lie: in the open, and so near an end of memory that a vector would pass it.
const MARKS: &[u16] = &[0xa000, 0xa000, 0xa003, 0xa01f, 0xfffd, 0xfff2, 0x0002, 0x000b];

impl Writer {
    /// Searches from a few places, so that one long search makes the loop hot and others end in each part of a vector.
    pub fn long_search(&mut self) {
        let width = self.any_width();
        let mark = self.pick(MARKS);
        let descends = mark < 0x100 || (mark < 0xff00 && self.rng.bool());
        let (ahead, back) = if descends { ("SUB2", "ADD2") } else { ("ADD2", "SUB2") };
        let size = width.bytes() as u16;
        let step = format!("#{size:04x} {ahead}");
        let far = format!("#{:04x} {ahead}", size * self.pick(&[5, 16, 37, 250, 300]));
        let search = self.pick(SEARCHES).replace("STEP", &step).replace("FAR", &far);
        let distances: Vec<u16> = [self.rng.u16(200..260), self.rng.u16(1..20), self.rng.u16(1..40)].into();
        let starts: Vec<String> =
            distances.iter().map(|distance| format!("#{mark:04x} #{:04x} {back}", size * distance)).collect();
        let template = format!(
            "#*81 #{mark:04x} STA* {} #fd &again STH <hide> {search} <sink:2> STHr INC DUP ?&again POP",
            starts.join(" ")
        );
        let mut instance = self.instance(width);
        let depth = self.frame.depth;
        self.expand(&template, &mut instance);
        self.frame.depth = depth;
    }
}
