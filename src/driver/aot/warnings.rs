//! Warnings about what a build leaves out.

use super::{Build, REHEARSAL_FUEL};
use crate::api::error::{quoted, with_help};
use crate::asm::{Diagnostic, Diagnostics, Warning};
use std::path::{Component, Path};
use uxnc_runtime::emulator::rehearsal::rehearse;
use uxnc_runtime::host::io::disk::is_shared;

pub fn rom_embeds_nothing() -> Diagnostic {
    with_help(
        |text| Diagnostic::warning(Warning::NotEmbedded, text),
        "a ROM cannot hold files, so --embed does nothing here\nship them beside it, or build an executable or a page",
    )
}

impl Build {
    /// One warning for each of the author's files that the program looked for among the embedded ones, in vain.
    pub fn files_left_out(&self, missed_paths: &[Vec<u8>]) -> Diagnostics {
        let warn = |path: &Path| {
            let (name, (place, advice)) = (quoted(path), self.how_to_embed(path)?);
            let text = format!(
                "the program opens {name}, which is {place} but is not embedded\n\
                 if it needs that file wherever it runs, {advice}"
            );
            Some(with_help(|text| Diagnostic::warning(Warning::NotEmbedded, text), &text))
        };
        paths_below(missed_paths).filter(|path| !is_users_setting(path)).filter_map(warn).collect()
    }

    /// The same for a program that is only being run. It misses the author's files only if it works in a save folder.
    pub fn files_out_of_reach(&self) -> Diagnostics {
        let package = self.package().ok().filter(|package| package.save_dir.is_some() && !self.settings.no_rehearsal);
        package.map(|package| self.files_left_out(&rehearse(&package, REHEARSAL_FUEL).missed_paths)).unwrap_or_default()
    }

    /// Where the author has that file, if anywhere, and what would embed it.
    fn how_to_embed(&self, path: &Path) -> Option<(&'static str, String)> {
        let name = quoted(path);
        let name = name.trim_matches('`');
        let project_file = self.settings.project_file.as_ref();
        if let Some(file) = project_file.filter(|_| self.settings.root().join(path).exists()) {
            return Some(("in the project", format!("add \"{name}\" to `embed` in {}", quoted(file))));
        }
        let beside = self.program.files().next().and_then(Path::parent)?;
        if project_file.is_none() && path.exists() {
            let place = if beside.as_os_str().is_empty() { "in its folder" } else { "in the working directory" };
            return Some((place, format!("add `--embed {name}`")));
        }
        let advice = match project_file {
            Some(_) => "move it to the project's folder, and add it to `embed`".into(),
            None => format!("build in {} and add `--embed {name}`", quoted(beside)),
        };
        beside.join(path).exists().then_some(("in its folder", advice))
    }
}

/// Whether it is a `.theme` or `.snarf`, which is no asset: each user has their own, or none.
pub fn is_users_setting(path: &Path) -> bool {
    path.file_name().is_some_and(is_shared)
}

/// The paths that lead to something below the program's working directory.
pub fn paths_below(paths: &[Vec<u8>]) -> impl Iterator<Item = &Path> {
    let stays_below = |path: &&Path| {
        path.file_name().is_some()
            && path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
    };
    paths.iter().filter_map(|path| str::from_utf8(path).ok()).map(Path::new).filter(stays_below)
}
