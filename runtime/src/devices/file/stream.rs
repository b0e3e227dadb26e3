//! What an open File unit reads from or writes to.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};

const BUFFER_SIZE: usize = 8192;
/// A write of this size is worth a system call of its own, which tells the program whether it succeeded.
const LARGE_WRITE: usize = 256;

pub(super) enum Stream<'a> {
    Reading(BufReader<File>, Identity),
    Writing(Writer),
    /// What is left of an embedded file.
    Embedded(&'a [u8]),
    /// A folder's listing, and how much of it has been read.
    Listing(Vec<u8>, usize),
    /// Takes writes when there is no disk.
    Discarding,
}

pub(super) struct Writer {
    file: File,
    identity: Identity,
    /// For messages.
    path: String,
    pending: Vec<u8>,
    /// Small writes are buffered only while the last one that reached the file succeeded.
    is_proven: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Identity {
    /// Equal for the same file, and perhaps for others.
    Regular(u64),
    /// A pipe, terminal or the like, which must not be buffered.
    Device,
}

impl Identity {
    fn of(file: &File) -> Self {
        match file.metadata() {
            #[cfg(unix)]
            Ok(metadata) if metadata.is_file() => Self::Regular(std::os::unix::fs::MetadataExt::ino(&metadata)),
            #[cfg(windows)]
            Ok(metadata) if metadata.is_file() => {
                Self::Regular(std::os::windows::fs::MetadataExt::creation_time(&metadata))
            }
            _ => Self::Device,
        }
    }
}

impl Stream<'_> {
    pub fn reading(file: File) -> Self {
        let identity = Identity::of(&file);
        let capacity = if identity == Identity::Device { 0 } else { BUFFER_SIZE };
        Self::Reading(BufReader::with_capacity(capacity, file), identity)
    }

    pub fn writing(file: File, path: &[u8]) -> Self {
        let (identity, path) = (Identity::of(&file), String::from_utf8_lossy(path).into_owned());
        Self::Writing(Writer { file, identity, path, pending: Vec::new(), is_proven: false })
    }

    pub fn is_writing(&self) -> bool {
        matches!(self, Self::Writing(_) | Self::Discarding)
    }

    pub fn is_device(&self) -> bool {
        self.identity() == Some(Identity::Device)
    }

    /// Whether one of the two may write the file that the other is on.
    pub fn may_disturb(&self, other: &Self) -> bool {
        self.identity() == other.identity() && (self.is_writing() || other.is_writing())
    }

    /// Fills `buffer` as far as the stream goes, and returns the count.
    #[inline(always)]
    pub fn read(&mut self, buffer: &mut [u8]) -> usize {
        // Assemblers read their source a byte at a time.
        if let (Self::Reading(reader, _), [byte]) = (&mut *self, &mut *buffer)
            && let Some(&next) = reader.buffer().first()
        {
            *byte = next;
            reader.consume(1);
            return 1;
        }
        self.read_any(buffer)
    }

    #[inline(never)]
    fn read_any(&mut self, buffer: &mut [u8]) -> usize {
        match self {
            Self::Reading(reader, _) => transfer_all(buffer.len(), |done| reader.read(&mut buffer[done..])),
            Self::Embedded(rest) => rest.read(buffer).unwrap_or(0),
            Self::Listing(text, position) => {
                let count = read_lines(&text[*position..], buffer);
                *position += count;
                count
            }
            Self::Writing(_) | Self::Discarding => 0,
        }
    }

    /// Up to `length` bytes from a position in a file that has just been opened.
    pub fn read_at(mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        match &mut self {
            Self::Reading(reader, Identity::Regular(_)) => drop(reader.seek(SeekFrom::Start(offset))?),
            Self::Embedded(rest) => *rest = rest.get(offset as usize..).unwrap_or_default(),
            Self::Reading(..) => {}
            _ => return Err(io::ErrorKind::IsADirectory.into()),
        }
        let mut bytes = vec![0; length];
        let count = self.read(&mut bytes);
        bytes.truncate(count);
        Ok(bytes)
    }

    /// Returns the count. An error means that bytes of earlier writes were lost.
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Self::Writing(writer) = self else { return Ok(bytes.len()) };
        if writer.is_proven && bytes.len() < LARGE_WRITE && writer.pending.len() < BUFFER_SIZE {
            writer.pending.extend_from_slice(bytes);
            return Ok(bytes.len());
        }
        writer.flush()?;
        let count = transfer_all(bytes.len(), |done| writer.file.write(&bytes[done..]));
        writer.is_proven = count != 0 && count == bytes.len() && writer.identity != Identity::Device;
        Ok(count)
    }

    /// Leaves nothing in the buffer. An error means that written bytes were lost.
    pub fn settle(&mut self) -> io::Result<()> {
        match self {
            Self::Writing(writer) => return writer.flush(),
            #[expect(clippy::seek_from_current, reason = "only a real seek drops what was read ahead")]
            Self::Reading(reader, _) if !reader.buffer().is_empty() => drop(reader.seek(SeekFrom::Current(0))),
            _ => {}
        }
        Ok(())
    }

    fn identity(&self) -> Option<Identity> {
        match self {
            Self::Reading(_, identity) | Self::Writing(Writer { identity, .. }) => Some(*identity),
            _ => None,
        }
    }
}

impl Writer {
    fn flush(&mut self) -> io::Result<()> {
        let result = self.file.write_all(&self.pending);
        self.pending.clear();
        self.is_proven &= result.is_ok();
        result.map_err(|error| io::Error::other(format!("cannot write {:?}: {error}", self.path)))
    }
}

/// Repeats `step`, which is told how much is done, until `length` bytes have moved or no more will.
#[inline]
fn transfer_all(length: usize, mut step: impl FnMut(usize) -> io::Result<usize>) -> usize {
    let mut done = 0;
    while done < length {
        let Ok(count @ 1..) = step(done) else { break };
        done += count;
    }
    done
}

/// Copies as many whole lines as fit, or part of the first if none does, and then an uncounted zero if there is room.
fn read_lines(text: &[u8], buffer: &mut [u8]) -> usize {
    let fitting = &text[..text.len().min(buffer.len())];
    let count = fitting.iter().rposition(|&byte| byte == b'\n').map_or(fitting.len(), |last| last + 1);
    buffer[..count].copy_from_slice(&text[..count]);
    if let Some(terminator) = buffer.get_mut(count) {
        *terminator = 0;
    }
    count
}
