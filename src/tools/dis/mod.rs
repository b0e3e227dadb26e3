//! A ROM as Uxntal that assembles to the same bytes, for `uxnc dis`.
//!
//! `layout` cuts the ROM into instructions and data, `labels` names the addresses, and `listing` writes the words.
//! What the analysis guesses decides only how bytes are spelled: each word is chosen for the very bytes that it stands
//! for, with hex as the last resort.
//!
//! ```text
//! 60 00 01 00 a0 68 18 17 6c      @on-reset routine-0104 BRK
//!                                 @routine-0104 #6818 DEO JMP2r
//! ```

mod labels;
mod layout;
mod listing;

use crate::analysis::{self, Job};
use crate::asm::Diagnostic;
use labels::Labels;
use layout::Layout;
use uxnc_runtime::isa::{Dialect, RESET};
use uxnc_runtime::machine::BANK_SIZE;

/// Source can fill only the first bank.
const LARGEST_ROM: usize = BANK_SIZE - RESET as usize;

/// How the first line of a listing ends.
const SIGNATURE: &str = " bytes, disassembled by uxnc. )";

/// Whether a file is empty, or starts as a listing does.
pub fn is_listing(file: &[u8]) -> bool {
    let first_line = file.split(|&byte| byte == b'\n').next().unwrap_or_default();
    file.is_empty() || first_line.ends_with(SIGNATURE.as_bytes())
}

/// The listing, and a warning if it could not hold the whole ROM.
pub fn disassemble(job: Job) -> (String, Option<Diagnostic>) {
    let code = &analysis::analyse(job.isa, job.rom, job.labels, job.profiles)[0].code;
    let size = job.rom.len().min(LARGEST_ROM);
    let mut labels = Labels::new(job.isa.dialect, job.labels);
    let layout = Layout::new(code, size, &labels);
    labels.complete(code, &layout);

    let mut text = format!("( {size}{SIGNATURE}\n");
    if job.isa.dialect != Dialect::Current {
        text += &format!("( Assemble with --dialect {} )\n", job.isa.dialect.name());
    }
    let mut warning = None;
    if job.rom.len() > size {
        let fault = format!("the listing leaves out the last {} bytes of the ROM", job.rom.len() - size);
        let remedy = format!("after assembling, append them with `tail -c +{} old.rom >> new.rom`", size + 1);
        text += &format!("( Incomplete: {fault}; {remedy} )\n");
        let limit = format!("source can make a ROM of at most {size} bytes");
        warning = Some(Diagnostic::warning(fault).note(limit).help(remedy));
    }
    (text + &listing::write(code, &layout, &labels), warning)
}
