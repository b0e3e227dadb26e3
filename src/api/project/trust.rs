//! What a project may do only once its user has agreed, and the record of that agreement.
//!
//! A project may come from anyone. A setting with which it would run a program of this machine, or reach a file outside
//! its own folder, is a *privilege*. `uxnc trust` records a project's privileges among the user's settings, which no
//! sandboxed program reaches. A privilege that is new or has changed is not in that record, and so is refused.

use super::Project;
use crate::api::error::{Error, ErrorKind, quoted};
use crate::asm::{self, Diagnostic};
use crate::support::output::{self, File};
use etcetera::BaseStrategy;
use std::path::{Path, PathBuf};
use std::{fs, io};
use uxnc_runtime::host::io::disk::{is_hidden, is_shared, resolve};

/// A save folder whose name ends in this many hex digits is no other application's.
const SERIAL_DIGITS: usize = 6;

impl Project {
    /// Lets the project in that file do all that it now asks for, as `uxnc trust` does. Returns a sentence for each
    /// setting that needed this.
    pub fn trust(path: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        let folder = Folder::of(path.as_ref());
        let privileges = folder.privileges(&Self::read(path.as_ref())?)?;
        let record = folder.record()?;
        fs::create_dir_all(record.with_file_name("")).map_err(Error::io("write", &record))?;
        let text = format!("{}\n{}\n", quoted(&folder.0), privileges.join("\n"));
        output::replace(&[File { path: &record, bytes: text.as_bytes(), executable: false }])?;
        Ok(privileges)
    }

    /// Takes back what [`trust`](Self::trust) has allowed.
    pub fn distrust(path: impl AsRef<Path>) -> Result<(), Error> {
        let record = Folder::of(path.as_ref()).record()?;
        match fs::remove_file(&record) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::io("remove", &record)(cause)),
            _ => Ok(()),
        }
    }

    /// Fails if the project has a privilege to which the user has not agreed.
    pub(crate) fn require_trust(&self) -> Result<(), Error> {
        let folder = Folder::of(self.file());
        let record = folder.record().ok().and_then(|record| fs::read_to_string(record).ok()).unwrap_or_default();
        let mut wanted = folder.privileges(self)?;
        wanted.retain(|privilege| !record.lines().any(|agreed| agreed == privilege));
        if wanted.is_empty() {
            return Ok(());
        }
        let heading =
            Diagnostic::error(format!("the project in {} reaches beyond its own folder", quoted(self.file())));
        let advice = "if you wrote it, or trust whoever did, run `uxnc trust` there";
        Err(Error::of(ErrorKind::Setting, wanted.into_iter().fold(heading, Diagnostic::note).help(advice).into()))
    }
}

/// The real path of a project's folder.
struct Folder(PathBuf);

impl Folder {
    fn of(project_file: &Path) -> Self {
        Self(real(&project_file.with_file_name("")))
    }

    /// The file that lists what the user has agreed to, one privilege on each line.
    fn record(&self) -> Result<PathBuf, Error> {
        let missing = |_| Error::setting("there is no folder for your settings\nset HOME");
        let settings = etcetera::choose_base_strategy().map_err(missing)?.config_dir();
        let hash = hmac_sha256::Hash::hash(self.0.as_os_str().as_encoded_bytes());
        Ok(settings.join("uxnc/trusted").join(String::from_iter(hash.map(|byte| format!("{byte:02x}")))))
    }

    /// One line for each. They are the same from whichever folder uxnc is run.
    fn privileges(&self, project: &Project) -> Result<Vec<String>, Error> {
        let Project { main, compiler, output, training, .. } = project;
        let mut found = Vec::new();
        found.extend(compiler.linker.iter().map(|command| format!("`linker` runs {}", quoted(command))));
        let library = compiler.runtime_library.iter().map(|path| quoted(real(path)));
        found.extend(library.map(|name| format!("`runtime-lib` takes machine code from {name}")));
        found.extend(compiler.no_sandbox.then(|| "`sandbox = false` lets the program reach every file".into()));
        found.extend(compiler.allowed_paths.iter().map(|path| format!("`allow-path` grants {}", quoted(path))));
        found.extend(compiler.save_dir.iter().filter(|name| !has_serial(name)).map(|name| {
            format!(
                "`save-dir` grants {} among your data, which may be another application's; \
                 a name that ends in `-` and {SERIAL_DIGITS} or more hex digits needs no trust",
                quoted(name)
            )
        }));

        // A ROM's symbols are written beside it.
        let symbols = output.path.as_deref().filter(|path| self.holds(&real(path))).map(asm::symbol_file_path);
        // The sandbox takes every argument for a path.
        let words = training.lines.iter().flat_map(|line| shlex::split(line).unwrap_or_default());
        let arguments: Vec<_> = words.map(|word| self.0.join(word)).collect();
        let uses = [
            ("`main` reads", std::slice::from_ref(main)),
            ("`embed` reads", &compiler.embedded),
            ("`icon` reads", compiler.icon.as_slice()),
            ("`profile` reads", &compiler.profiles),
            ("`replay` reads", training.replay.as_slice()),
            ("`train` grants", &arguments),
            ("`output` writes", output.path.as_slice()),
            ("`output` writes", symbols.as_slice()),
            ("`depfile` writes", output.depfile.as_slice()),
        ];
        for (action, paths) in uses {
            let outside = paths.iter().map(|path| real(path)).filter(|path| !self.holds(path));
            found.extend(outside.map(|path| format!("{action} {}", quoted(path))));
        }
        found.extend(self.links_out()?);
        Ok(found)
    }

    /// uxnc follows links as it embeds a folder, and as it writes `dist`, the results of tests and a build's outputs.
    fn links_out(&self) -> Result<Vec<String>, Error> {
        let (mut found, mut waiting) = (Vec::new(), vec![self.0.clone()]);
        while let Some(folder) = waiting.pop() {
            // A folder that cannot be listed may still be written to, so it cannot be passed over.
            for entry in fs::read_dir(&folder).map_err(Error::io("read", &folder))? {
                let entry = entry.map_err(Error::io("read", &folder))?;
                let path = entry.path();
                match entry.file_type() {
                    _ if is_private(&path) => {}
                    Ok(kind) if kind.is_dir() => waiting.push(path),
                    Ok(kind) if kind.is_symlink() => {
                        let target = real(&path);
                        let is_users_setting = is_shared(&entry.file_name()) && target.ends_with(entry.file_name());
                        if !is_users_setting && !self.holds(&target) {
                            let name = quoted(path.strip_prefix(&self.0).unwrap_or(&path));
                            found.push(format!("the link {name} leads to {}", quoted(target)));
                        }
                    }
                    _ => {}
                }
            }
        }
        found.sort();
        Ok(found)
    }

    /// Hidden entries count as outside, since other tools keep secrets and commands there, as Git does in `.git`.
    fn holds(&self, real: &Path) -> bool {
        real.starts_with(&self.0) && !real.ancestors().take_while(|entry| *entry != self.0).any(is_private)
    }
}

/// Where a path leads. One that leads nowhere, such as a loop of links, is left as it is.
fn real(path: &Path) -> PathBuf {
    resolve(path).map_or_else(|_| path.into(), |real| dunce::simplified(&real).into())
}

fn is_private(entry: &Path) -> bool {
    is_hidden(entry) && !entry.file_name().is_some_and(is_shared)
}

fn has_serial(name: &str) -> bool {
    let digits = name.rsplit_once('-').map_or("", |(_, last)| last);
    digits.len() >= SERIAL_DIGITS && digits.chars().all(|c| c.is_ascii_hexdigit())
}
