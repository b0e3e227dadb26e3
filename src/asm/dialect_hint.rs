//! Recognising source from another era. The result is only ever a hint: no file states its age.

use super::source::SourceFile;
use super::{Definition, Diagnostic, Diagnostics, Severity, assembler};
use std::sync::Arc;
use uxnc_runtime::isa::Dialect;

/// Where the clock was in 2021. That device is the second File unit today.
const OLD_DATETIME: std::ops::Range<u16> = 0xb0..0xc0;

/// If source that failed as `tried` assembles in another dialect, says so at the first error, naming the newest.
pub fn name_other_dialect(source: &Arc<SourceFile>, tried: Dialect, failure: &mut Diagnostics) {
    let fits = |&other: &Dialect| other != tried && assembler::accepts(source, other);
    let Some(name) = Dialect::ALL.into_iter().find(fits).map(Dialect::name) else { return };
    if let Some(error) = failure.list.iter_mut().find(|diagnostic| diagnostic.severity == Severity::Error) {
        error
            .helps
            .push(format!("the source assembles in another dialect; if that is its own, pass `--dialect {name}`"));
    }
}

/// The warning for a program that assembles today, if its use of this label shows that it expects 2021's devices.
pub fn old_port(name: &str, definition: &Definition) -> Option<Diagnostic> {
    let sign = match name.split_once('/')? {
        ("DateTime", _) if OLD_DATETIME.contains(&definition.address) => "the DateTime device is at `c0` today",
        ("File", "offset" | "offset-hs" | "offset-ls") => "the File device has no offset today",
        _ => return None,
    };
    let warning = Diagnostic::warning("this program seems to be written for the devices of 2021");
    Some(warning.mark(&definition.span, sign).help(format!("pass `--dialect {}`", Dialect::Y2021.name())))
}
