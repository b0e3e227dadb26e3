//! The files of `UXNC_REPLAY`, `UXNC_RECORD` and `UXNC_TRACE`.

use super::destination;
use super::named_file::NamedFile;
use crate::emulator::journal::Journal;
use crate::host::Result;
use crate::host::system::fs::File;
use crate::replay::Replay;
use std::io::{self, Read, Write};

/// Hours of recorded play take a few megabytes.
const LARGEST_FILE: u64 = 256 << 20;

pub fn load(file: &NamedFile) -> Result<Replay> {
    let mut text = Vec::new();
    let read = File::open(&file.path).and_then(|opened| opened.take(LARGEST_FILE + 1).read_to_end(&mut text));
    if read.map_err(|error| file.failure("read", error))? as u64 > LARGEST_FILE {
        return Err(file.failure("read", format_args!("it is larger than {} MiB", LARGEST_FILE >> 20)));
    }
    Replay::parse(&text).map_err(|error| file.failure("read", error))
}

/// A replay or trace that is being written. It has no buffer, so a run that hangs or is killed leaves every line.
pub struct Recording {
    name: NamedFile,
    /// Or the first failure.
    file: io::Result<File>,
}

impl Recording {
    pub fn open(name: &NamedFile, appends: bool) -> Result<Self> {
        let path = &name.path;
        let opened = match appends {
            true => File::options().append(true).open(path),
            false if destination::is_stream(path) => destination::open_stream(path),
            false => File::create(path),
        };
        let file = opened.map_err(|error| name.failure("write", error))?;
        Ok(Self { name: name.clone(), file: Ok(file) })
    }
}

impl Journal for Recording {
    fn write(&mut self, line: &str) {
        if let Ok(Err(error)) = self.file.as_mut().map(|file| file.write_all(line.as_bytes())) {
            self.file = Err(error);
        }
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.file.map(drop).map_err(|error| self.name.failure("write", error))
    }
}
