//! Archives whose bytes depend on their entries alone, and not on the time or the owner.

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder};
use rawzip::time::UtcDateTime;
use rawzip::{CompressionMethod, ZipArchiveWriter};
use std::io::{self, Write};

/// The start of 1980, which is a zip file's earliest date. GNU tar warns of a time of zero.
const TIME: u64 = 315_532_800;

pub struct Entry {
    /// With `/` between its parts. A folder's ends with one too.
    pub path: String,
    pub bytes: Vec<u8>,
    pub is_executable: bool,
}

impl Entry {
    fn mode(&self) -> u32 {
        if self.is_executable { 0o755 } else { 0o644 }
    }
}

/// The entries must all be files.
pub fn tar_gz(entries: &[Entry]) -> io::Result<Vec<u8>> {
    let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
    for entry in entries {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::Regular);
        header.set_size(entry.bytes.len() as u64);
        header.set_mode(entry.mode());
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(TIME);
        archive.append_data(&mut header, &entry.path, &entry.bytes[..])?;
    }
    archive.into_inner()?.finish()
}

pub fn zip(entries: &[Entry]) -> io::Result<Vec<u8>> {
    let (mut archive, time) = (ZipArchiveWriter::new(Vec::new()), UtcDateTime::from_unix(TIME.cast_signed()));
    for entry in entries {
        let path = entry.path.as_str();
        if path.ends_with('/') {
            archive.new_dir(path).last_modified(time).unix_permissions(0o755).create().map_err(io::Error::other)?;
            continue;
        }
        let file = archive.new_file(path).last_modified(time).unix_permissions(entry.mode());
        let (mut file, sums) = file.compression_method(CompressionMethod::DEFLATE).start().map_err(io::Error::other)?;
        let mut writer = sums.wrap(DeflateEncoder::new(&mut file, Compression::default()));
        writer.write_all(&entry.bytes)?;
        let (encoder, descriptor) = writer.finish().map_err(io::Error::other)?;
        encoder.finish()?;
        file.finish(descriptor).map_err(io::Error::other)?;
    }
    archive.finish().map_err(io::Error::other)
}
