//! The latest code that `uxnc run` has compiled for each program. No build reads it.
//!
//! An entry is one file: a SHA-256 of its name and the rest, the input without its data, and the image. It is put in
//! place by a rename, so runs need no lock, and one that is damaged all the same is ignored. The cache only saves time,
//! so no failure here is reported.

use super::input::Input;
use crate::driver::aot::Build;
use crate::toolchain;
use hmac_sha256::Hash;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use uxnc_runtime::host::ipc::framing;

const FOLDER: &str = "programs";
/// Beyond this, the entries that were used longest ago are deleted.
const MOST_BYTES: u64 = 64 << 20;
/// What even the smallest file takes on a disk.
const BLOCK_SIZE: u64 = 4096;

pub struct Entry {
    folder: PathBuf,
    name: String,
}

impl Entry {
    /// The entry for a build. Its name is a hash of all that the code depends on, including this executable of uxnc.
    pub fn of(build: &Build) -> Option<Self> {
        let uxnc = fs::metadata(std::env::current_exe().ok()?).ok()?;
        let mut hash = Hash::new();
        hash.update(format!("{} {} {:?}\n", toolchain::FINGERPRINT, uxnc.len(), uxnc.modified().ok()?));
        hash.update(build.identity());
        let name = hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect();
        Some(Self { folder: toolchain::cache_folder().ok()?.join(FOLDER), name })
    }

    /// The input, and the image that was compiled from it.
    pub fn load(&self) -> Option<(Input, Vec<u8>)> {
        let (mut file, mut bytes) = (File::open(self.folder.join(&self.name)).ok()?, Vec::new());
        is_trusted(&file).then(|| file.read_to_end(&mut bytes).ok())??;
        let (checksum, mut rest) = bytes.split_first_chunk()?;
        (*checksum == self.checksum(rest)).then_some(())?;
        let (rom, profiles) = framing::receive(&mut rest)?;
        let _ = file.set_modified(SystemTime::now());
        Some((Input { rom, profiles }, rest.into()))
    }

    pub fn store(&self, input: &Input, image: &[u8]) -> Option<()> {
        let mut contents = Vec::new();
        framing::send(&mut contents, &(&input.rom, &input.profiles))?;
        contents.extend(image);
        let _ = fs::remove_file(self.waste_path());
        self.write(&self.folder.join(&self.name), &[&self.checksum(&contents)[..], &contents].concat())
    }

    /// Records the time spent on a compilation that was unfinished when its run ended. Returns the total of earlier
    /// runs, since the entry was last stored.
    pub fn add_waste(&self, time: Duration) -> Duration {
        let noted = fs::read_to_string(self.waste_path()).ok().and_then(|text| text.parse().ok());
        let earlier = Duration::from_micros(noted.unwrap_or(0));
        let total = earlier.saturating_add(time).as_micros().to_string();
        // If the cache cannot be written, waiting for the code would gain nothing, so report no waste.
        self.write(&self.waste_path(), total.as_bytes()).map_or(Duration::ZERO, |()| earlier)
    }

    fn waste_path(&self) -> PathBuf {
        self.folder.join(format!("{}.waste", self.name))
    }

    fn checksum(&self, contents: &[u8]) -> [u8; 32] {
        let mut hash = Hash::new();
        hash.update(&self.name);
        hash.update(contents);
        hash.finalize()
    }

    /// Only its owner can read the file, since the program may be private.
    fn write(&self, path: &Path, bytes: &[u8]) -> Option<()> {
        fs::create_dir_all(&self.folder).ok()?;
        trim(&self.folder, MOST_BYTES.saturating_sub(bytes.len() as u64));
        let mut file = tempfile::NamedTempFile::new_in(&self.folder).ok()?;
        file.write_all(bytes).ok()?;
        file.persist(path).ok().map(drop)
    }
}

/// Deletes the entries of uxnc 0.1.0, each of which holds a program's whole memory.
pub fn remove_entries_with_data() {
    if let Ok(folder) = toolchain::cache_folder().map(|own| own.with_file_name("0.1.0").join(FOLDER)) {
        trim(&folder, 0);
        let _ = fs::remove_dir(folder);
    }
}

/// Whether this user owns the file. In a shared folder, anyone could have planted machine code.
fn is_trusted(file: &File) -> bool {
    #[cfg(unix)]
    return file
        .metadata()
        .is_ok_and(|found| std::os::unix::fs::MetadataExt::uid(&found) == rustix::process::geteuid().as_raw());
    #[cfg(not(unix))]
    return file.metadata().is_ok();
}

/// Deletes the oldest files until the rest fit in `room`. That goes for what a killed run left half written too.
fn trim(folder: &Path, room: u64) {
    let describe = |entry: fs::DirEntry| {
        let metadata = entry.metadata().ok()?;
        Some((metadata.modified().ok()?, metadata.len().next_multiple_of(BLOCK_SIZE).max(BLOCK_SIZE), entry.path()))
    };
    let mut files = Vec::from_iter(fs::read_dir(folder).into_iter().flatten().flatten().filter_map(describe));
    files.sort();
    let mut total = 0;
    for (_, size, path) in files.into_iter().rev() {
        total += size;
        if total > room {
            let _ = fs::remove_file(path);
        }
    }
}
