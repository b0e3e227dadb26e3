//! What the targets in `fuzz/` do with the compiler. Each panics if it finds a fault.

use crate::analysis::Job;
use crate::asm::{self, MessageFormat};
use crate::ir::Module;
use std::path::Path;
use uxnc_runtime::isa::{Dialect, Isa};
use uxnc_runtime::profile::Profile;

/// Assembles a file in the dialect that `choice` selects, and shows its messages in every format.
pub fn assemble(choice: u8, path: &Path) {
    let messages = asm::load(path, dialect(choice)).map_or_else(|errors| errors, |program| program.warnings);
    for format in [MessageFormat::Human { color: false }, MessageFormat::Short, MessageFormat::Json] {
        assert!(!messages.render(format).contains('\x1b'), "a message passes on a terminal escape");
    }
}

/// Builds and verifies the IR of a ROM, on the machine that `choice` selects.
pub fn build_ir(choice: u8, rom: &[u8], profiles: &[Profile]) {
    let isa = Isa::new(dialect(choice), choice & 0x10 != 0);
    let module = Module::build(Job { isa, rom, profiles, optimise: true, exact_stacks: true, ..Job::default() });
    module.verify().unwrap_or_else(|fault| panic!("{fault}"));
    module.unit_table();
}

fn dialect(choice: u8) -> Dialect {
    Dialect::ALL[usize::from(choice) % Dialect::ALL.len()]
}
