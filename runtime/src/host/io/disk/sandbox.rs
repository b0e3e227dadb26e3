//! The part of the disk that a program may reach.
//!
//! A path is first resolved, to learn which granted folder it ends up in. The operation itself then goes through
//! cap-std, relative to that folder, so that a link which is changed meanwhile cannot lead out of it.

use super::grants::Grants;
use super::history::History;
use super::paths::{host_path, is_root, resolve, resolve_entry};
use super::reachable::Reachable;
use crate::devices::file::Failure;
use crate::host::system::names::to_bytes;
use crate::host::system::{self, fs};
use std::cell::{OnceCell, RefCell};
use std::io;
use std::path::{Path, PathBuf};

pub struct Sandbox {
    /// The program's working directory, created on first use. An empty path is the process's own.
    working: PathBuf,
    /// `None` grants everything.
    allowed: Option<Vec<PathBuf>>,
    arguments: Vec<PathBuf>,
    /// The arguments that are relative to the process's working directory, although the program works in a save folder.
    users_arguments: Vec<PathBuf>,
    /// Resolved on first use, since most runs touch no file. That is still before the program can change any, so it
    /// cannot make an argument grant more.
    grants: OnceCell<Grants>,
    pub(super) history: RefCell<History>,
}

impl Sandbox {
    /// Reaches `working`, the `allowed` paths, and what the arguments grant; with no `allowed`, everything.
    pub fn new(working: PathBuf, allowed: Option<Vec<PathBuf>>, arguments: &[Vec<u8>]) -> Self {
        let arguments: Vec<_> = arguments.iter().filter_map(|argument| host_path(argument).ok()).collect();
        let has_save_folder = !working.as_os_str().is_empty();
        let is_only_saved = |argument: &Path| system::exists(&working.join(argument)) && !system::exists(argument);
        let users_arguments = arguments.iter().filter(|argument| has_save_folder && !is_only_saved(argument));
        Self {
            users_arguments: users_arguments.cloned().collect(),
            working,
            allowed,
            arguments,
            grants: OnceCell::new(),
            history: RefCell::default(),
        }
    }

    /// Adds a path to the allowed ones.
    pub(super) fn allow(&mut self, path: &[u8]) {
        let (Ok(path), Some(allowed)) = (host_path(path), &mut self.allowed) else { return };
        if let Some(grants) = self.grants.get_mut() {
            grants.allow(&path);
        }
        allowed.push(path);
    }

    pub(super) fn add_argument(&mut self, argument: &[u8]) {
        let Ok(argument) = host_path(argument) else { return };
        if let Some(grants) = self.grants.get_mut() {
            grants.add_argument(&self.working.join(&argument));
        }
        self.arguments.push(argument);
    }

    /// What `path` leads to.
    pub(super) fn locate(&self, path: &[u8]) -> Result<Reachable, Failure> {
        self.locate_by(path, resolve)
    }

    /// As [`Self::locate`], but a link at the end of the path stands for itself.
    pub(super) fn locate_entry(&self, path: &[u8]) -> Result<Reachable, Failure> {
        self.locate_by(path, resolve_entry)
    }

    /// The resolved path of what `name` leads to, whether or not that is granted.
    pub(super) fn location(&self, name: &[u8]) -> Option<PathBuf> {
        self.full_path(name).and_then(|path| resolve(&path)).ok()
    }

    /// `name`, joined to the folder in which it starts.
    pub(super) fn full_path(&self, name: &[u8]) -> io::Result<PathBuf> {
        host_path(name).map(|given| self.start_of(&given).join(&given))
    }

    /// Takes out of a folder's `names` those that the program is not to learn.
    pub(super) fn conceal(&self, folder: &[u8], names: &mut Vec<Vec<u8>>) {
        let grants = self.grants();
        if let Some(home) = self.location(folder).filter(|real| self.allowed.is_some() && grants.is_home(real)) {
            names.retain(|name| host_path(name).is_ok_and(|name| !grants.conceals(&home.join(name))));
        }
    }

    fn locate_by(&self, name: &[u8], resolve: fn(&Path) -> io::Result<PathBuf>) -> Result<Reachable, Failure> {
        let given = host_path(name)?;
        let grants = self.grants();
        let path = self.start_of(&given).join(&given);
        // The user's own argument may be a link that resolves to no path at all, such as /dev/stdin on a pipe.
        let is_argument = self.arguments.contains(&given) && !resolve(&path).is_ok_and(|real| is_root(&real));
        if self.allowed.is_none() || is_argument {
            return Ok(Reachable::Anywhere(path));
        }
        let (real, as_folder) = (resolve(&path)?, name.ends_with(b"/"));
        let is_shared_file =
            || !as_folder && resolve_entry(&path).is_ok_and(|link| grants.lets_link_lead(&link, &real));
        let Some(grant) = grants.widest_over(&real, as_folder).or_else(|| is_shared_file().then_some(&real)) else {
            return Err(Failure::Refused { location: to_bytes(real), is_unread: false });
        };
        // A grant may name a file, or a folder that has yet to be made.
        let base = grant.ancestors().find(|ancestor| system::is_dir(ancestor)).ok_or(Failure::Unavailable)?;
        let mut inner = Path::new(".").join(real.strip_prefix(base).map_err(|_| Failure::Unavailable)?);
        if as_folder {
            inner.push("");
        }
        Ok(Reachable::beneath(base, inner)?)
    }

    /// The folder in which a relative path starts.
    fn start_of(&self, path: &Path) -> &Path {
        let is_users = self.users_arguments.iter().any(|argument| derives_from(path, argument));
        if is_users { Path::new("") } else { &self.working }
    }

    fn grants(&self) -> &Grants {
        self.grants.get_or_init(|| {
            let mut grants = Grants::new();
            if self.working.as_os_str().is_empty() {
                grants.add_working_directory();
            } else {
                // If this fails, so will each write, which tells the user why.
                let _ = fs::create_dir_all(&self.working);
                grants.allow(&self.working);
            }
            for path in self.allowed.iter().flatten() {
                grants.allow(path);
            }
            for argument in &self.arguments {
                grants.add_argument(&self.start_of(argument).join(argument));
            }
            grants
        })
    }
}

/// Whether `path` is the argument, or lies below it, or is its file with a further extension, as `a.rom.sym` is.
fn derives_from(path: &Path, argument: &Path) -> bool {
    path.starts_with(argument) || (path.with_extension("") == argument && system::is_file(argument))
}
