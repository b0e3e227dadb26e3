//! Microsoft's linker, which a uxnc from Rust's usual toolchain for Windows has at hand.

use super::Target;
use std::ffi::OsString;
use std::path::PathBuf;

/// Visual Studio's `link.exe`, and the variables by which it finds the system's libraries. It is seldom on `PATH`,
/// where Git for Windows has an unrelated program of the same name.
pub fn find_linker(target: &Target) -> Option<(PathBuf, Vec<(OsString, OsString)>)> {
    let tool = find_msvc_tools::find_tool(target.name, "link.exe")?;
    Some((tool.path().into(), tool.env().into_iter().cloned().collect()))
}
