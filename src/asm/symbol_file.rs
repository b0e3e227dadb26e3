//! The `.sym` file beside a ROM: records of a big-endian address, a name and a zero byte.

use super::syntax::FIRST_SCOPE;
use super::{Diagnostic, Warning, input, limits};
use std::path::{Path, PathBuf};
use uxnc_runtime::isa::RESET;

/// A lambda's label is this and a serial number.
pub const LAMBDA_PREFIX: char = 'λ';

/// Whether an assembler made the label up, to mark the end of a lambda. Such a name tells a reader nothing.
pub fn is_lambda_label(name: &str) -> bool {
    name.starts_with(LAMBDA_PREFIX)
}

/// Where the symbols of the ROM at `rom` are kept.
pub fn symbol_file_path(rom: &Path) -> PathBuf {
    rom.with_added_extension("sym")
}

/// Writes Drifblim's form, which starts with a record for the first scope.
pub fn write(labels: &[(u16, String)]) -> Vec<u8> {
    let first_scope = labels.iter().all(|(_, name)| name != FIRST_SCOPE).then_some((RESET, FIRST_SCOPE));
    let mut file = Vec::new();
    for (address, name) in first_scope.into_iter().chain(labels.iter().map(|(address, name)| (*address, &**name))) {
        file.extend(address.to_be_bytes());
        file.extend(name.as_bytes());
        file.push(0);
    }
    file
}

/// Reads Drifblim's form or uxnasm's. Symbols are only an aid, so a file that cannot be used gives a warning.
pub fn read(path: &Path) -> Result<Vec<(u16, String)>, Diagnostic> {
    let ignored = |why: String| {
        Diagnostic::warning(Warning::BadSymbols, format!("ignoring the symbols in `{}`", path.display())).note(why)
    };
    let bytes = input::read(path).map_err(|error| ignored(error.message))?;
    parse(&bytes).ok_or_else(|| ignored("the file is damaged, or is not a symbol file".to_owned()))
}

/// Whether there is a symbol file at `path`, with at least one record.
pub fn is_symbol_file(path: &Path) -> bool {
    path.is_file() && input::read(path).is_ok_and(|bytes| !bytes.is_empty() && parse(&bytes).is_some())
}

fn parse(mut bytes: &[u8]) -> Option<Vec<(u16, String)>> {
    let mut labels = Vec::new();
    while !bytes.is_empty() {
        let (&address, rest) = bytes.split_first_chunk()?;
        let length = rest.iter().position(|&byte| byte == 0)?;
        let mut name = String::from_utf8_lossy(&rest[..length]).into_owned();
        // Some assemblers write part of a lambda's number as a raw byte.
        if is_lambda_label(&name) {
            name.retain(|c| c > ' ');
        }
        if name.contains(|c| c <= ' ') || !(1..=limits::NAME_LENGTH).contains(&length) || labels.len() > limits::LABELS
        {
            return None;
        }
        labels.push((u16::from_be_bytes(address), name));
        bytes = &rest[length + 1..];
    }
    if labels.first().is_some_and(|(address, name)| (*address, &**name) == (RESET, FIRST_SCOPE)) {
        labels.remove(0);
    }
    Some(labels)
}
