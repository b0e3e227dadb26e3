//! `-o NAME.mjs`, through Node: as a command, and as a module that a script imports.

#![cfg(unix)]

mod api;
mod building;
mod command;

use crate::common::{Finish, Project};
use std::path::PathBuf;

/// Saves `source` as `program.tal`, and builds it as `program.mjs`.
#[track_caller]
fn build_module(project: &Project, source: &str, flags: &[&str]) -> PathBuf {
    project.write("program.tal", source);
    project.uxnc_with_players(&["program.tal", "-o", "program.mjs"]).args(flags).finish().success();
    project.path("program.mjs")
}

/// Builds `source` as an executable and as a module, for a test that is to hold for both. The module lies outside the
/// working directory.
#[track_caller]
pub fn build_both(project: &Project, source: &str, flags: &[&str]) -> [PathBuf; 2] {
    let module = project.temporary_path("program.mjs");
    std::fs::rename(build_module(project, source, flags), &module).unwrap();
    [project.build(source, flags), module]
}
