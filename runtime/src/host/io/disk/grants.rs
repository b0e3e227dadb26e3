//! The rules of the sandbox: which paths the working directory, the arguments and the allowed paths grant.
//!
//! Every path that is kept or asked about here is resolved.

use super::paths::{is_root, resolve};
use crate::host::system::names::to_bytes;
use crate::host::system::{self, env, fs};
use std::cell::OnceCell;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// Uxn programs share their colours and their clipboard through files of these names.
const SHARED_NAMES: [&str; 2] = [".theme", ".snarf"];

pub struct Grants {
    /// What the user or the author has named. Each is granted with all below it.
    named: Vec<PathBuf>,
    /// The process's working directory. It is granted by default, so it does not extend to the hidden entries of the
    /// home folder.
    working: Option<PathBuf>,
    home: Option<PathBuf>,
    /// Whether an argument lies directly in the home folder.
    has_files_of_home: bool,
    /// Where the hidden entries of the home folder that are links lead. Tools for dotfiles keep them in a visible folder.
    hidden_targets: OnceCell<Vec<PathBuf>>,
}

impl Grants {
    pub fn new() -> Self {
        let home = env::home_dir().and_then(|home| resolve(&home).ok());
        Self { named: Vec::new(), working: None, home, has_files_of_home: false, hidden_targets: OnceCell::new() }
    }

    pub fn allow(&mut self, path: &Path) {
        self.named.extend(resolve(path));
    }

    pub fn add_working_directory(&mut self) {
        self.working = resolve(Path::new("")).ok().filter(|working| !is_root(working));
    }

    /// A folder grants itself. Anything else grants the folder that holds it too, where a tool puts its output.
    pub fn add_argument(&mut self, argument: &Path) {
        let Ok(real) = resolve(argument) else { return };
        let ends_as_folder = to_bytes(argument).last().is_some_and(|&last| std::path::is_separator(last.into()));
        let is_folder = system::is_dir(&real) || ends_as_folder || argument.file_name().is_none();
        let holder = argument.parent().filter(|_| !is_folder).and_then(|holder| resolve(holder).ok());
        let is_mere_word = argument.parent() == Some(Path::new("")) && fs::metadata(&real).is_err();
        match holder.filter(|holder| !is_root(holder)) {
            Some(holder) if self.is_home(&holder) => self.has_files_of_home = true,
            // A word such as `-v` does not ask for the hidden folder that the program happens to start in.
            Some(holder) if is_mere_word && self.hidden_entry_over(&holder).is_some() => {}
            holder => self.named.extend(holder),
        }
        self.named.extend(Some(real).filter(|real| !is_root(real)));
    }

    /// The widest grant that lets a program reach `real`. With `as_folder` it means a folder, which may not exist yet.
    pub fn widest_over(&self, real: &Path, as_folder: bool) -> Option<&Path> {
        let hidden = self.hidden_entry_over(real);
        let is_file_of_home =
            self.has_files_of_home && real.parent() == self.home.as_deref() && !as_folder && !system::is_dir(real);
        let unnamed = self.working.iter().chain(self.home.iter().filter(|_| is_file_of_home));
        let named = self.named.iter().filter(|grant| hidden.as_ref().is_none_or(|entry| grant.starts_with(entry)));
        let over = named.chain(unnamed.filter(|_| hidden.is_none())).filter(|grant| real.starts_with(grant));
        let granting = over.filter(|grant| !self.exposes_hidden_target(grant, real));
        granting.min_by_key(|grant| grant.as_os_str().len()).map(PathBuf::as_path)
    }

    /// Whether `link` is a granted `.theme` or `.snarf` that leads to `real`, a file of the same name.
    pub fn lets_link_lead(&self, link: &Path, real: &Path) -> bool {
        link.file_name().is_some_and(|name| is_shared(name) && real.file_name() == Some(name))
            && self.widest_over(link, false).is_some()
            && real.parent().is_some_and(system::is_dir)
            && !system::is_dir(real)
    }

    /// Whether `entry` is a hidden entry of the home folder in which nothing is granted, so that listings leave it out.
    pub fn conceals(&self, entry: &Path) -> bool {
        self.hidden_entry_over(entry).is_some() && !self.named.iter().any(|grant| grant.starts_with(entry))
    }

    pub fn is_home(&self, real: &Path) -> bool {
        self.home.as_deref() == Some(real)
    }

    /// The hidden entry of the home folder that `real` is, or lies in. Keys and passwords are kept there.
    fn hidden_entry_over(&self, real: &Path) -> Option<PathBuf> {
        let home = self.home.as_ref()?;
        let name = real.strip_prefix(home).ok()?.iter().next()?;
        let entry = home.join(name);
        (!is_shared(name) && is_hidden(&entry)).then_some(entry)
    }

    /// Whether `grant` takes in the whole home folder, and `real` is a hidden entry of that under another name.
    fn exposes_hidden_target(&self, grant: &Path, real: &Path) -> bool {
        let Some(home) = self.home.as_ref().filter(|home| home.starts_with(grant)) else { return false };
        let targets = self.hidden_targets.get_or_init(|| {
            let entries = fs::read_dir(home).into_iter().flatten().flatten().map(|entry| home.join(entry.file_name()));
            let links = entries.filter(|entry| self.hidden_entry_over(entry).is_some() && fs::read_link(entry).is_ok());
            links.filter_map(|link| resolve(&link).ok()).filter(|target| !home.starts_with(target)).collect()
        });
        targets.iter().any(|target| real.starts_with(target))
    }
}

/// Whether a folder's entry is one that the system does not show by default.
pub fn is_hidden(entry: &Path) -> bool {
    entry.file_name().is_some_and(|name| to_bytes(name).starts_with(b".")) || is_marked_hidden(entry)
}

/// Whether a file of this name holds a setting of the user's, which all Uxn programs share.
pub fn is_shared(name: &OsStr) -> bool {
    SHARED_NAMES.iter().any(|shared| name == *shared)
}

/// Windows hides `AppData` and the like by an attribute.
#[cfg(windows)]
fn is_marked_hidden(path: &Path) -> bool {
    use std::os::windows::fs::MetadataExt;
    const FILE_ATTRIBUTE_HIDDEN: u32 = 2;
    path.symlink_metadata().is_ok_and(|metadata| metadata.file_attributes() & FILE_ATTRIBUTE_HIDDEN != 0)
}

#[cfg(not(windows))]
fn is_marked_hidden(_: &Path) -> bool {
    false
}
