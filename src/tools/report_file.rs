//! Saving what a tool has found, under a name that the user gave.

use crate::Error;
use crate::api::error::quoted;
use crate::support::output;
use std::path::{Path, PathBuf};

/// Fails if the file is one of `inputs`, or is any other source, ROM or replay.
pub fn check_name(path: &Path, inputs: &[PathBuf]) -> Result<(), Error> {
    let is_precious = ["tal", "rom", "replay"].iter().any(|extension| output::is_existing(extension, path));
    if is_precious || output::is_among(path, inputs) {
        return Err(Error::setting(format!(
            "the output {} is a program or its input\nname another file",
            quoted(path)
        )));
    }
    Ok(())
}

pub fn write(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> Result<(), Error> {
    check_name(path, inputs)?;
    Ok(output::replace(&[output::File { path, bytes, executable: false }])?)
}
