//! The files that `--embed` puts into a program.

use crate::api::artifact::is_compiled_program;
use crate::api::error::{Error, quoted};
use crate::support::input::{SIZE_LIMIT, read};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path, PathBuf};
use uxnc_runtime::host::io::disk::is_hidden;
use uxnc_runtime::package::Embedded;

const EMBEDDED_ENTRY_LIMIT: usize = 100_000;
const THEME: &str = ".theme";

/// The files and folders to embed, by the name that the program opens them with.
#[derive(Default)]
pub struct Assets {
    /// Sorted, so that the order in which a folder happens to list them does not reach the executable.
    entries: BTreeMap<String, Asset>,
    size: u64,
    /// The real paths of the files that are left out of a folder because uxnc writes them.
    by_products: Vec<PathBuf>,
}

struct Asset {
    origin: PathBuf,
    /// `None` for a folder.
    contents: Option<Vec<u8>>,
}

impl Assets {
    /// A path below `root`, which is the project's folder, gets its name from there.
    pub fn gather(paths: &[PathBuf], root: &Path, by_products: &[PathBuf]) -> Result<Self, Error> {
        let by_products = by_products.iter().flat_map(dunce::canonicalize).collect();
        let mut assets = Self { by_products, ..Self::default() };
        for path in paths {
            assets.add(path, embedded_name(path.strip_prefix(root).unwrap_or(path))?, &mut Vec::new())?;
        }
        Ok(assets)
    }

    pub fn embedded(&self) -> Vec<Embedded<'_>> {
        self.entries.iter().map(|(path, asset)| Embedded { path, contents: asset.contents.as_deref() }).collect()
    }

    /// Where each file and folder was read from.
    pub fn origins(&self) -> impl Iterator<Item = &Path> {
        self.entries.values().map(|asset| asset.origin.as_path())
    }

    /// `above` holds the real paths of the folders that led here, so it is empty for a path that the user named.
    fn add(&mut self, path: &Path, name: String, above: &mut Vec<PathBuf>) -> Result<(), Error> {
        let refuse = |why: &str| Error::setting(format!("cannot embed {}: {why}", quoted(path)));
        let origin = dunce::canonicalize(path).map_err(Error::io("embed", path))?;
        if above.first().is_some_and(|named| leads_to_private(named, &origin) || self.by_products.contains(&origin)) {
            return Ok(());
        }
        if let Some(earlier) = self.entries.get(&name) {
            let clash = format!("{} already has the name {}", quoted(&earlier.origin), quoted(&name));
            return if earlier.origin == origin { Ok(()) } else { Err(refuse(&clash)) };
        }
        let contents = if origin.is_file() {
            let bytes = read(path)?;
            // Otherwise each build in that folder would hold all the builds before it.
            if !above.is_empty() && is_compiled_program(&bytes) {
                return Ok(());
            }
            Some(bytes)
        } else if !origin.is_dir() {
            return Err(refuse("it is neither a file nor a folder"));
        } else if above.contains(&origin) {
            return Err(refuse("it is a link to a folder that holds it"));
        } else {
            above.push(origin.clone());
            for entry in fs::read_dir(path).map_err(Error::io("embed", path))? {
                let child = entry.map_err(Error::io("embed", path))?.path();
                if is_private(&child) {
                    continue;
                }
                let own_name = text(Path::new(child.file_name().unwrap_or_default()))?;
                let full_name = if name.is_empty() { own_name.to_owned() } else { format!("{name}/{own_name}") };
                self.add(&child, full_name, above)?;
            }
            above.pop();
            None
        };
        self.size += contents.as_ref().map_or(0, Vec::len) as u64;
        if self.size > SIZE_LIMIT || self.entries.len() >= EMBEDDED_ENTRY_LIMIT {
            let limits = format!("{} MiB in {EMBEDDED_ENTRY_LIMIT} files", SIZE_LIMIT >> 20);
            return Err(refuse(&format!("an executable holds at most {limits}")));
        }
        // The working directory itself has no name, and needs no entry.
        if !name.is_empty() {
            self.entries.insert(name, Asset { origin, contents });
        }
        Ok(())
    }
}

/// Whether an entry of a folder ships only if it is named. Hidden ones, such as `.env` and `.git`, hold secrets, but
/// `.theme` is Uxn's own.
fn is_private(entry: &Path) -> bool {
    is_hidden(entry) && !entry.ends_with(THEME)
}

/// Whether a link in the folder `named` leads to `origin` by way of a private entry.
fn leads_to_private(named: &Path, origin: &Path) -> bool {
    !origin.ends_with(THEME) && origin.ancestors().take_while(|entry| !named.starts_with(entry)).any(is_hidden)
}

/// A path below the working directory is its own name. Any other goes by its last part.
pub fn embedded_name(path: &Path) -> Result<String, Error> {
    let parts = || path.components().filter(|part| *part != Component::CurDir);
    if parts().all(|part| matches!(part, Component::Normal(_))) {
        return Ok(parts().map(|part| text(Path::new(part.as_os_str()))).collect::<Result<Vec<_>, _>>()?.join("/"));
    }
    let last = path.file_name().ok_or_else(|| {
        Error::setting(format!("cannot embed {}: the path must end in a file's or folder's name", quoted(path)))
    })?;
    Ok(text(Path::new(last))?.to_owned())
}

/// A path that is to be stored in an executable.
pub fn text(path: &Path) -> Result<&str, Error> {
    path.to_str().ok_or_else(|| Error::setting(format!("the name {} is not valid UTF-8", quoted(path))))
}
