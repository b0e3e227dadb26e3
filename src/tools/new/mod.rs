//! `uxnc new`: a folder with a small game, made from the files in `template/`.

use crate::api::error::quoted;
use crate::api::project::check_name;
use crate::{Error, ErrorKind};
use std::fs;
use std::io::Write;
use std::path::Path;

macro_rules! template {
    ($($path:literal),* $(,)?) => { &[$(($path, include_bytes!(concat!("template/", $path)))),*] };
}

/// In a text file, `$NAME` stands for the project's name, and `$SERIAL` for digits that no other project has.
const FILES: &[(&str, &[u8])] = template![
    "uxnc.toml",
    "src/main.tal",
    "src/devices.tal",
    "src/sprites.tal",
    "levels/1.txt",
    "tests/play.replay",
    "tests/rules.tal"
];
const IGNORED: &str = "/dist\n/tests/failures\n/$NAME\n/$NAME.exe\n";

/// Makes the project in `folder`, which must be missing or empty, and is what the project is named after.
pub fn create(folder: &Path) -> Result<(), Error> {
    let whole = std::path::absolute(folder).map_err(Error::io("make", folder))?;
    let name = whole.file_name().unwrap_or_default().to_string_lossy();
    check_name(&name)
        .map_err(|rule| Error::setting(format!("{} cannot be a project's name\n{rule}", quoted(&*name))))?;
    let is_empty = fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none());
    if !is_empty && folder.symlink_metadata().is_ok() {
        let text = format!("{} is in the way\nchoose another name, or an empty folder", quoted(folder));
        return Err(Error::new(ErrorKind::Io, text));
    }
    let serial = format!("{:012x}", fastrand::u64(..1 << 48));
    for &(path, bytes) in FILES.iter().chain(&[(".gitignore", IGNORED.as_bytes())]) {
        let text = str::from_utf8(bytes).map(|text| text.replace("$NAME", &name).replace("$SERIAL", &serial));
        let path = folder.join(path);
        let write = || {
            fs::create_dir_all(path.with_file_name(""))?;
            fs::File::create_new(&path)?.write_all(text.as_ref().map_or(bytes, String::as_bytes))
        };
        write().map_err(Error::io("write", &path))?;
    }
    Ok(())
}
