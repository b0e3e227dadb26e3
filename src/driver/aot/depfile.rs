//! `--depfile`: what a build read, as a rule for make or ninja.

use crate::api::error::{Error, quoted};
use crate::support::input::has_extension;
use crate::support::output::{self, File, is_existing};
use crate::{Artifact, asm};
use std::collections::BTreeSet;
use std::path::Path;

/// Says that `target` depends on the inputs of `artifact`.
pub fn write(path: &Path, target: &Path, artifact: &Artifact) -> Result<(), Error> {
    let is_output = [target.to_owned(), asm::symbol_file_path(target)].iter().any(|written| {
        let full = |path: &Path| asm::canonical(&Path::new(".").join(path));
        full(written) == full(path)
    });
    let is_source = has_extension(path, "tal") || is_existing("tal", path);
    if is_output || is_source || is_existing("rom", path) || artifact.was_made_from(path) {
        return Err(Error::setting(format!("--depfile needs a file of its own, which {} is not", quoted(path))));
    }
    // Standard input is no file to depend on.
    let inputs = artifact.inputs.iter().filter(|input| input.exists());
    let inputs = inputs.map(|input| escaped(input)).collect::<Result<BTreeSet<_>, _>>()?;
    let mut rules = [escaped(target)?, b":".to_vec()].concat();
    for input in &inputs {
        rules.extend([b" ", &input[..]].concat());
    }
    rules.push(b'\n');
    // A rule with nothing in it lets make go on when that file has been removed.
    for input in &inputs {
        rules.extend([&input[..], b":\n"].concat());
    }
    Ok(output::replace(&[File { path, bytes: &rules, executable: false }])?)
}

fn escaped(path: &Path) -> Result<Vec<u8>, Error> {
    let path = path.strip_prefix(".").ok().filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(path);
    let mut text = Vec::new();
    for &byte in path.as_os_str().as_encoded_bytes() {
        match byte {
            b'\n' | b'\r' | b'\t' | b';' | b'=' | b'|' => {
                return Err(Error::setting(format!("a make rule cannot hold the name {}", quoted(path))));
            }
            b'$' => text.push(b'$'),
            b' ' | b'#' => text.push(b'\\'),
            // On Windows it follows a drive, which make knows.
            b':' if cfg!(unix) => text.push(b'\\'),
            _ => {}
        }
        text.push(byte);
    }
    Ok(text)
}
