//! What an open File unit reads from or writes to.

use super::disk::{Failure, FileReader, FileWriter, Identity, WriteError};
use crate::abi::buffers::Loan;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

const READ_AHEAD: usize = 8192;

pub(super) enum Stream<'a> {
    Reading(Identity, Reader),
    Writing(Identity, Box<dyn FileWriter>),
    /// An embedded file, and how much of it has been read.
    Embedded(&'a [u8], usize),
    /// A folder's listing, and how much of it has been read.
    Listing(Vec<u8>, usize),
    /// Takes writes when there is no disk.
    Discarding,
}

/// A file, and what has been read from it before the program asked.
pub(super) struct Reader {
    file: Box<dyn FileReader>,
    ahead: Vec<u8>,
    /// How much of `ahead` the program has had.
    taken: usize,
    /// Why a read failed, until that has been reported.
    failure: Option<Failure>,
}

impl Stream<'_> {
    pub fn reading(file: Box<dyn FileReader>) -> Self {
        Self::Reading(file.identity(), Reader { file, ahead: Vec::new(), taken: 0, failure: None })
    }

    pub fn is_writing(&self) -> bool {
        matches!(self, Self::Writing(..) | Self::Discarding)
    }

    pub fn is_device(&self) -> bool {
        self.identity() == Some(Identity::Device)
    }

    /// Whether one of the two streams may write the file that the other has open.
    pub fn may_disturb(&self, other: &Self) -> bool {
        self.identity() == other.identity() && (self.is_writing() || other.is_writing())
    }

    /// Fills `buffer` as far as the stream goes, and returns the count.
    #[inline(always)]
    pub fn read(&mut self, buffer: &mut [u8]) -> usize {
        // Assemblers read their source a byte at a time.
        if let (Self::Reading(_, reader), [byte]) = (&mut *self, &mut *buffer)
            && let Some(&next) = reader.ahead.get(reader.taken)
        {
            *byte = next;
            reader.taken += 1;
            return 1;
        }
        self.read_any(buffer)
    }

    #[inline(never)]
    fn read_any(&mut self, buffer: &mut [u8]) -> usize {
        match self {
            Self::Reading(identity, reader) => reader.fill(buffer, *identity != Identity::Device),
            Self::Embedded(contents, position) => {
                let count = copy_start(&contents[*position..], buffer);
                *position += count;
                count
            }
            Self::Listing(text, position) => {
                let count = read_lines(&text[*position..], buffer);
                *position += count;
                count
            }
            Self::Writing(..) | Self::Discarding => 0,
        }
    }

    /// The buffer that its next small transfer would use. Nothing is ever read ahead from a device.
    #[inline(always)]
    pub fn lend(&mut self) -> Loan {
        match self {
            Self::Reading(_, reader) => Loan::to_read(&reader.ahead, &mut reader.taken),
            Self::Embedded(contents, position) => Loan::to_read(contents, position),
            Self::Writing(_, writer) => writer.lend(),
            Self::Listing(..) | Self::Discarding => Loan::NONE,
        }
    }

    /// Why the last read fell short, unless it reached the end.
    pub fn take_failure(&mut self) -> Option<Failure> {
        let Self::Reading(_, reader) = self else { return None };
        reader.failure.take()
    }

    /// Up to `length` bytes from a position in a file that has just been opened.
    pub fn read_at(mut self, offset: u32, length: usize) -> Result<Vec<u8>, Failure> {
        match &mut self {
            Self::Reading(Identity::Regular(_), reader) => reader.file.skip(offset.into())?,
            Self::Reading(Identity::Device, _) => {}
            Self::Embedded(contents, position) => *position = contents.len().min(offset as usize),
            Self::Listing(..) | Self::Writing(..) | Self::Discarding => return Err(Failure::Unavailable),
        }
        let mut bytes = vec![0; length];
        let count = self.read(&mut bytes);
        bytes.truncate(count);
        self.take_failure().map_or(Ok(bytes), Err)
    }

    /// Returns the count.
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        let Self::Writing(_, writer) = self else { return Ok(bytes.len()) };
        writer.write(bytes)
    }

    /// Leaves nothing in any buffer.
    pub fn settle(&mut self) -> Result<(), WriteError> {
        match self {
            Self::Writing(_, writer) => return writer.flush(),
            Self::Reading(_, reader) => reader.discard_read_ahead(),
            Self::Embedded(..) | Self::Listing(..) | Self::Discarding => {}
        }
        Ok(())
    }

    fn identity(&self) -> Option<Identity> {
        match self {
            Self::Reading(identity, _) | Self::Writing(identity, _) => Some(*identity),
            Self::Embedded(..) | Self::Listing(..) | Self::Discarding => None,
        }
    }
}

impl Reader {
    /// Reads until `buffer` is full or the file ends, and returns the count.
    fn fill(&mut self, buffer: &mut [u8], may_read_ahead: bool) -> usize {
        let mut done = 0;
        while done < buffer.len() {
            let wanted = &mut buffer[done..];
            let is_drained = self.taken == self.ahead.len();
            let count = if is_drained && (!may_read_ahead || wanted.len() >= READ_AHEAD) {
                self.file.read(wanted).unwrap_or_else(|failure| Self::fail(&mut self.failure, failure))
            } else {
                if is_drained {
                    self.read_ahead();
                }
                let count = copy_start(&self.ahead[self.taken..], wanted);
                self.taken += count;
                count
            };
            if count == 0 {
                break;
            }
            done += count;
        }
        done
    }

    /// To the program, a failed read looks like the end of the file.
    fn fail(unreported: &mut Option<Failure>, failure: Failure) -> usize {
        *unreported = Some(failure);
        0
    }

    fn read_ahead(&mut self) {
        self.ahead.resize(READ_AHEAD, 0);
        let count = self.file.read(&mut self.ahead).unwrap_or_else(|failure| Self::fail(&mut self.failure, failure));
        self.ahead.truncate(count);
        self.taken = 0;
    }

    /// Forgets what was read ahead, which somebody may be about to change.
    fn discard_read_ahead(&mut self) {
        let unused = self.ahead.len() - self.taken;
        if unused != 0 && self.file.skip(-(unused as i64)).is_ok() {
            self.taken = self.ahead.len();
        }
    }
}

/// Copies as much as both have room for, and returns the count.
fn copy_start(from: &[u8], to: &mut [u8]) -> usize {
    let count = from.len().min(to.len());
    to[..count].copy_from_slice(&from[..count]);
    count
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
