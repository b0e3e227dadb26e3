//! Leaving out what only a debugger needs, which is a fifth of an executable.

use super::{System, Target};
use crate::api::error::{Error, ErrorKind};
use crate::support::scratch::Scratch;
use object::{Object, ObjectSymbol};

/// Every linker can leave out debug sections.
pub const BASIC: &str = "-Wl,-S";

/// Nothing needs unwind tables: a panic in the runtime aborts.
const SCRIPT: &str = "SECTIONS { /DISCARD/ : { *(.debug_* .eh_frame .gcc_except_table*) } } INSERT AFTER .text;";

/// A flag that leaves out more, which not every linker takes. The files that it names are written to `scratch`.
pub fn thorough(target: &Target, program: &[u8], scratch: &Scratch) -> Result<Option<&'static str>, Error> {
    if target.system != System::Linux {
        return Ok(None);
    }
    // The program's own symbols stay, so that a profiler can name its routines.
    let program = object::File::parse(program).map_err(|error| Error::new(ErrorKind::Internal, error.to_string()))?;
    let names: Vec<&str> = program.symbols().filter_map(|symbol| symbol.name().ok()).collect();
    scratch.write("symbols.txt", names.join("\n").as_bytes())?;
    scratch.write("slim.ld", SCRIPT.as_bytes())?;
    Ok(Some("-Wl,--retain-symbols-file=symbols.txt,--no-eh-frame-hdr,-T,slim.ld"))
}
