//! `UXNC_WAV`. Silence is skipped by seeking, so it costs neither time nor disk.

use super::named_file::NamedFile;
use super::staged_file::StagedFile;
use crate::devices::audio::{BLOCK_LENGTH, SAMPLE_RATE, Sample};
use crate::host::Result;
use std::io::{self, Seek, SeekFrom, Write};

const HEADER_SIZE: u32 = 44;
const SAMPLE_SIZE: u32 = size_of::<Sample>() as u32;
const BLOCK_SIZE: u32 = BLOCK_LENGTH as u32 * SAMPLE_SIZE;

pub struct Wav {
    file: NamedFile,
    staged: StagedFile,
    /// The size of the file so far, and how much of that has really been written.
    size: u32,
    written: u32,
}

impl Wav {
    pub fn create(file: &NamedFile) -> Result<Self> {
        let staged = StagedFile::seekable(&file.path).map_err(|error| file.failure("write", error))?;
        staged.remove_if_cut_short();
        Ok(Self { file: file.clone(), staged, size: HEADER_SIZE, written: 0 })
    }

    /// Adds one frame's sound, or its silence.
    pub fn push(&mut self, block: Option<&[Sample; BLOCK_LENGTH]>) -> Result<()> {
        let start = self.size;
        self.size = start.checked_add(BLOCK_SIZE).ok_or_else(|| self.file.failure("write", "WAV ends at 4 GiB"))?;
        let Some(block) = block else { return Ok(()) };
        let bytes = block.map(|sides| sides.map(i16::to_le_bytes));
        self.write_at(start, bytes.as_flattened().as_flattened()).map_err(|error| self.file.failure("write", error))
    }

    pub fn finish(mut self) -> Result<()> {
        let result = self.complete().and_then(|()| self.staged.commit());
        result.map_err(|error| self.file.failure("write", error))
    }

    fn complete(&mut self) -> io::Result<()> {
        if self.written < self.size {
            self.write_at(self.size - 1, &[0])?;
        }
        let (pcm, channels, bits) = (1, 2, 16);
        let tag = |name: &[u8; 4]| u32::from_le_bytes(*name);
        let riff = [tag(b"RIFF"), self.size - 8, tag(b"WAVE")];
        let format = [pcm | channels << 16, SAMPLE_RATE, SAMPLE_RATE * SAMPLE_SIZE, SAMPLE_SIZE | bits << 16];
        let header = [&riff[..], &[tag(b"fmt "), 16], &format, &[tag(b"data"), self.size - HEADER_SIZE]].concat();
        self.write_at(0, &header.into_iter().flat_map(u32::to_le_bytes).collect::<Vec<_>>())
    }

    fn write_at(&mut self, position: u32, bytes: &[u8]) -> io::Result<()> {
        if position != self.written {
            self.staged.writer.seek(SeekFrom::Start(position.into()))?;
        }
        self.staged.writer.write_all(bytes)?;
        self.written = position + bytes.len() as u32;
        Ok(())
    }
}
