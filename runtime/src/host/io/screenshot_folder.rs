//! Screenshots that are taken while the program runs. Each gets a name that nothing has yet.

use super::destination;
use super::screenshot::{self, Format};
use crate::devices::screen::Canvas;
use crate::emulator::session::ScreenshotSink;
use crate::host::system::fs::{self, File};
use crate::host::system::{self};
use crate::machine::State;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

pub struct ScreenshotFolder {
    /// An empty path is the working directory.
    folder: PathBuf,
    last_number: u64,
}

impl ScreenshotFolder {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, last_number: 0 }
    }

    fn add(&mut self, png: &[u8]) -> io::Result<PathBuf> {
        fs::create_dir_all(&self.folder)?;
        let (mut file, path) = loop {
            self.last_number += 1;
            let path = self.folder.join(format!("screenshot-{}.png", self.last_number));
            match File::create_new(&path) {
                Ok(file) => break (file, path),
                // Windows has another error for a folder of that name.
                Err(error) if error.kind() == ErrorKind::AlreadyExists || system::is_dir(&path) => {}
                Err(error) => return Err(error),
            }
        };
        if let Err(error) = file.write_all(png).and_then(|()| destination::sync_file(&file)) {
            drop(file);
            let _ = fs::remove_file(&path);
            return Err(error);
        }
        destination::sync_name(&path);
        Ok(system::absolute(&path).unwrap_or(path))
    }
}

impl ScreenshotSink for ScreenshotFolder {
    fn save(&mut self, canvas: &Canvas, state: &State) -> String {
        let mut png = Vec::new();
        match screenshot::write(&mut png, Format::Png, canvas, state).and_then(|()| self.add(&png)) {
            Ok(path) => format!("saved the screen as {path:?}"),
            Err(error) => format!("cannot save a screenshot: {error}"),
        }
    }
}
