//! Reading the files that options name.

use super::file_error::{FileError, cannot};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The most bytes of one file.
pub const SIZE_LIMIT: u64 = 256 << 20;

/// The whole of a file, unless it is endless or absurdly large.
pub fn read(path: &Path) -> Result<Vec<u8>, FileError> {
    let read = || {
        let (file, mut bytes) = (File::open(path)?, Vec::new());
        if file.metadata()?.len() > SIZE_LIMIT || file.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)? as u64 > SIZE_LIMIT
        {
            return Err(io::Error::other(format!("it is larger than {} MiB", SIZE_LIMIT >> 20)));
        }
        Ok(bytes)
    };
    read().map_err(cannot("read", path))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case(extension))
}
