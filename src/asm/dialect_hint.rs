//! Recognising source from another era. The result is only ever a hint: no file states its age.

use super::assembler::{self, Failure};
use super::source::SourceFile;
use super::{Definition, Diagnostic, Diagnostics, Options, Severity, Warning};
use std::sync::Arc;
use uxnc_runtime::isa::Dialect;

/// Where the clock was in 2021. That device is the second File unit today.
const OLD_DATETIME: std::ops::Range<u16> = 0xb0..0xc0;

/// The failure's diagnostics. If the source assembles in another dialect, the first error names the newest.
pub fn name_other_dialect(source: &Arc<SourceFile>, tried: &Options, failure: Failure) -> Diagnostics {
    let Failure { mut diagnostics, passed_limit } = failure;
    let fits = |&dialect: &Dialect| {
        !passed_limit && dialect != tried.dialect && assembler::accepts(source, &Options { dialect, ..tried.clone() })
    };
    let first_error = diagnostics.list.iter_mut().find(|diagnostic| diagnostic.severity == Severity::Error);
    if let (Some(name), Some(error)) = (Dialect::ALL.into_iter().find(fits).map(Dialect::name), first_error) {
        let help = format!("the source assembles in another dialect; if that is its own, pass `--dialect {name}`");
        error.helps.push(help);
    }
    diagnostics
}

/// The warning for a program that assembles today, if its use of this label shows that it expects 2021's devices.
pub fn old_port(name: &str, definition: &Definition) -> Option<Diagnostic> {
    let sign = match name.split_once('/')? {
        ("DateTime", _) if OLD_DATETIME.contains(&definition.address) => "the DateTime device is at `c0` today",
        ("File", "offset" | "offset-hs" | "offset-ls") => "the File device has no offset today",
        _ => return None,
    };
    let warning =
        Diagnostic::warning(Warning::OtherDialect, "this program seems to be written for the devices of 2021");
    Some(warning.mark(&definition.span, sign).help(format!("pass `--dialect {}`", Dialect::Y2021.name())))
}
