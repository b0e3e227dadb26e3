//! Links a program's object file with the runtime's library, by way of the system's linker.

use super::player;
use crate::api::error::{Error, ErrorKind, with_help};
use crate::asm::{Diagnostic, Warning};
use crate::support::scratch::Scratch;
use crate::toolchain::{Library, LinkJob, Linker, NO_STATIC_LIBC, System, Target};
use object::{Object, ObjectSymbol};

const OBJECT: &str = "program.o";

/// Leaves out debug sections. Every C compiler's linker accepts it.
const STRIP_DEBUG: &str = "-Wl,-S";

/// The unwind tables can go too, because a panic in the runtime aborts.
const STRIP_SCRIPT: &str = "SECTIONS { /DISCARD/ : { *(.debug_* .eh_frame .gcc_except_table*) } } INSERT AFTER .text;";

/// What goes into an executable.
pub struct Parts<'a> {
    pub object: &'a [u8],
    pub runtime: &'a Library,
    /// For a Windows executable.
    pub resources: &'a player::Resources<'a>,
    pub keep_debug_info: bool,
}

pub struct Linked {
    pub executable: Vec<u8>,
    pub warning: Option<Diagnostic>,
}

pub fn link_object(target: &Target, linker: &Linker, parts: &Parts) -> Result<Linked, Error> {
    let scratch = Scratch::new()?;
    scratch.write(OBJECT, parts.object)?;
    let shared_libc = linker.lacks_static_libc(parts.runtime.flavour);
    let link = |flag: Option<&str>| {
        let flags = &Vec::from_iter(flag.map(str::to_owned));
        linker.link(&LinkJob { folder: scratch.path(), inputs: &[OBJECT], library: parts.runtime, flags, shared_libc })
    };
    let mut executable = if parts.keep_debug_info || target.is_msvc() {
        link(None)?
    } else if target.system == System::Linux {
        // Not every linker accepts a script and a list of symbols.
        link(Some(strip_thoroughly(parts.object, &scratch)?)).or_else(|_| link(Some(STRIP_DEBUG)))?
    } else {
        link(Some(STRIP_DEBUG))?
    };
    if target.system == System::Windows {
        executable = player::add_resources(executable, parts.resources)?;
    }
    Ok(Linked {
        executable,
        warning: shared_libc.then(|| with_help(|text| Diagnostic::warning(Warning::SharedLibc, text), NO_STATIC_LIBC)),
    })
}

/// Returns a flag that leaves out all that only a debugger needs, which is a fifth of an executable. The files that the
/// flag names are written to `scratch`.
fn strip_thoroughly(program: &[u8], scratch: &Scratch) -> Result<&'static str, Error> {
    // The program's own symbols stay, so that a profiler can name its routines.
    let program = object::File::parse(program).map_err(|error| Error::new(ErrorKind::Internal, error.to_string()))?;
    let names: Vec<&str> = program.symbols().filter_map(|symbol| symbol.name().ok()).collect();
    scratch.write("symbols.txt", names.join("\n").as_bytes())?;
    scratch.write("strip.ld", STRIP_SCRIPT.as_bytes())?;
    Ok("-Wl,--retain-symbols-file=symbols.txt,--no-eh-frame-hdr,-T,strip.ld")
}
