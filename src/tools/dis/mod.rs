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
use crate::api::error::quoted;
use crate::asm::{Diagnostic, Warning};
use crate::driver::aot::Build;
use crate::support::{input, output};
use crate::{Artifact, Error};
use labels::Labels;
use layout::Layout;
use std::path::Path;
use uxnc_runtime::isa::{Dialect, RESET};
use uxnc_runtime::machine::BANK_SIZE;

/// Source can fill only the first bank.
const LARGEST_ROM: usize = BANK_SIZE - RESET as usize;

/// How a listing starts. The checksum is of all the other lines.
const SIGNATURE: &str = "( Disassembled by uxnc, with checksum ";

/// `uxnc dis game.rom -o game.tal` must replace neither the ROM's source nor a listing that has been edited.
pub fn refuse_overwriting_source(listing: &Artifact, path: &Path) -> Result<(), Error> {
    // The artifact itself refuses to replace an input, and says so.
    if !output::is_existing("tal", path) || output::is_stream(path) || listing.was_made_from(path) {
        return Ok(());
    }
    let old = String::from_utf8_lossy(&input::read(path)?).into_owned();
    if old.is_empty() || old.split_once('\n').is_some_and(|(_, rest)| signed(rest) == old) {
        return Ok(());
    }
    let name = quoted(path);
    Err(Error::setting(format!("the output {name} is a source file, or a listing with edits\nname another with -o")))
}

/// Its warning says so if the listing could not hold the whole ROM.
pub fn disassemble(build: &Build) -> Result<Artifact, Error> {
    let (text, warning) = write(build.job()?);
    Ok(Artifact { warnings: warning.into_iter().collect(), ..build.artifact(signed(&text).into()) })
}

fn signed(text: &str) -> String {
    let [a, b, c, d, ..] = hmac_sha256::Hash::hash(text.as_bytes());
    format!("{SIGNATURE}{:08x} )\n{text}", u32::from_be_bytes([a, b, c, d]))
}

fn write(job: Job) -> (String, Option<Diagnostic>) {
    let code = &analysis::analyse(job.isa, job.rom, job.labels, job.profiles)[0].code;
    let size = job.rom.len().min(LARGEST_ROM);
    let mut labels = Labels::new(job.isa.dialect, job.labels);
    let layout = Layout::new(code, size, &labels);
    labels.complete(code, &layout);

    let mut text = format!("( {size} bytes )\n");
    if job.isa.dialect != Dialect::Current {
        text += &format!("( Assemble with --dialect {} )\n", job.isa.dialect.name());
    }
    let mut warning = None;
    if job.rom.len() > size {
        let fault = format!("the listing leaves out the last {} bytes of the ROM", job.rom.len() - size);
        let remedy = format!("after assembling, append them with `tail -c +{} old.rom >> new.rom`", size + 1);
        text += &format!("( Incomplete: {fault}; {remedy} )\n");
        let limit = format!("source can make a ROM of at most {size} bytes");
        warning = Some(Diagnostic::warning(Warning::IncompleteListing, fault).note(limit).help(remedy));
    }
    (text + &listing::write(code, &layout, &labels), warning)
}
