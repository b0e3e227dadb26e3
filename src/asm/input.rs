//! Reading a file, and deciding whether it is source, a ROM or something given by mistake.

use super::encoding::Text;
use super::opcodes::Opcodes;
use super::source::SourceFile;
use super::syntax::is_hex;
use super::{Diagnostic, limits};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;
use uxnc_runtime::isa::Dialect;

/// UTF-32, and UTF-16 with no byte-order mark, are full of zero bytes, and so pass for binary data.
const SAVE_AS_UTF8: &str = "if it is source in UTF-16 or UTF-32, save it as UTF-8";

#[derive(Clone, Copy)]
pub enum Kind {
    Source,
    Rom,
}

pub fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let name = path.display();
    if path.is_dir() {
        return Err(Diagnostic::error(format!("`{name}` is a folder")).help("name the `.tal` or `.rom` file in it"));
    }
    match File::open(path).and_then(read_stream) {
        Ok(bytes) => Ok(bytes),
        Err(error) if error.kind() == ErrorKind::NotFound => Err(missing(path)),
        Err(error) => Err(Diagnostic::error(format!("cannot read `{name}`: {error}"))),
    }
}

/// Reads no more than shows that the input is too large.
pub fn read_stream(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(limits::FILE_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn missing(path: &Path) -> Diagnostic {
    let error = Diagnostic::error(format!("cannot read `{}`: there is no such file", path.display()));
    // Windows hides the `.txt` that Notepad adds.
    match ["tal", "rom", "txt"].iter().map(|end| path.with_added_extension(end)).find(|other| other.is_file()) {
        Some(other) => error.help(format!("did you mean `{}`?", other.display())),
        None => error,
    }
}

/// Goes by the name where it says `.tal` or `.rom`, and otherwise by the contents.
pub fn classify(path: &Path, bytes: &[u8]) -> Result<Kind, Diagnostic> {
    let named = kind_by_name(path);
    if let Some(Kind::Source) = named {
        return Ok(Kind::Source);
    }
    let (name, text) = (path.display(), Text::decode(bytes));
    let is_text = !text.is_binary() && (!text.is_legacy() || reads_as_uxntal(text.as_str()));
    if named.is_none() && is_text {
        return Ok(Kind::Source);
    }
    refuse_foreign(path, bytes, &text)?;
    if bytes.is_empty() {
        Err(empty(path))
    } else if is_text && reads_as_uxntal(text.as_str()) {
        Err(Diagnostic::error(format!("`{name}` is named as a ROM, but holds Uxntal source"))
            .help("rename it to end in `.tal`"))
    } else if bytes.len() > limits::ROM_SIZE {
        Err(limits::too_large(name, "a ROM", limits::ROM_SIZE))
    } else {
        Ok(Kind::Rom)
    }
}

/// The file that assembly starts from. Unlike an included one, it may not be blank.
pub fn main_source(path: &Path, bytes: &[u8]) -> Result<Arc<SourceFile>, Diagnostic> {
    let file = source(path, bytes)?;
    if file.text.as_str().trim().is_empty() { Err(empty(path)) } else { Ok(file) }
}

/// A file that `~` names. People try that for their sprites and sounds.
pub fn included_source(path: &Path, bytes: &[u8]) -> Result<Arc<SourceFile>, Diagnostic> {
    const ASSETS: [&str; 9] = ["chr", "icn", "nmt", "pcm", "png", "rom", "uf1", "uf2", "uf3"];
    // The extension counts too, since a small sprite may contain no control character and so pass for text.
    let is_asset = path.extension().is_some_and(|end| ASSETS.iter().any(|asset| end.eq_ignore_ascii_case(asset)));
    let text = Text::decode(bytes);
    if text.is_binary() || (is_asset && text.is_legacy()) {
        let name = path.display();
        return Err(Diagnostic::error(format!("`{name}` holds binary data, and only source can be included"))
            .help(format!("read it through the File device; `--embed {name}` puts it into the executable"))
            .help(format!("or, to have it in the ROM, include the hex that `od -An -v -tx1 {name}` prints"))
            .help(SAVE_AS_UTF8));
    }
    source(path, bytes)
}

pub fn source(path: &Path, bytes: &[u8]) -> Result<Arc<SourceFile>, Diagnostic> {
    let name = path.display();
    if bytes.len() > limits::FILE_SIZE {
        return Err(limits::too_large(name, "a source file", limits::FILE_SIZE));
    }
    let text = Text::decode(bytes);
    refuse_foreign(path, bytes, &text)?;
    if text.is_binary() {
        return Err(Diagnostic::error(format!("`{name}` holds binary data, not Uxntal source"))
            .help(SAVE_AS_UTF8)
            .help("if it is a ROM, rename it to end in `.rom`"));
    }
    Ok(SourceFile::new(path, text))
}

fn empty(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("`{}` is empty", path.display()))
}

/// The last extension that means something decides, so `game.tal.txt` is source and `game.tal.rom` a ROM.
pub fn kind_by_name(path: &Path) -> Option<Kind> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let (_, extensions) = name.split_once('.')?;
    extensions.rsplit('.').find_map(|extension| match extension {
        "tal" => Some(Kind::Source),
        "rom" => Some(Kind::Rom),
        _ => None,
    })
}

/// Whether it has a few words that only Uxntal would have.
fn reads_as_uxntal(text: &str) -> bool {
    let opcodes = Opcodes::of(Dialect::Current);
    let is_number = |word: &str| word.strip_prefix(['#', '|']).is_some_and(|digits| digits.len() > 1 && is_hex(digits));
    text.split_ascii_whitespace().filter(|word| is_number(word) || opcodes.byte(word).is_some()).nth(1).is_some()
}

/// Names the kinds of file that people give by mistake.
fn refuse_foreign(path: &Path, bytes: &[u8], text: &Text) -> Result<(), Diagnostic> {
    const SAVE_RAW: &str = "download the raw file, not the page that shows it";
    const SAVE_PLAIN: &str = "save the source as plain text";
    const UNPACK: &str = "unpack it first; if it is a word processor's document, save it as plain text";
    const GIVE_INPUT: &str = "name the `.tal` or `.rom` file instead";

    let opening = text.as_str().trim_start().chars().take(32).collect::<String>().to_ascii_lowercase();
    let opens_with = |starts: &[&str]| starts.iter().any(|start| opening.starts_with(start));
    let (what, help) = match bytes {
        [0x7f, b'E', b'L', b'F', ..] | [b'M', b'Z', 0x90, 0, ..] => ("a native executable", GIVE_INPUT),
        [0x89, b'P', b'N', b'G', ..] => ("a picture", GIVE_INPUT),
        [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, 8, 0 | 8, ..] => ("an archive", UNPACK),
        _ if opens_with(&["<!doctype", "<html>", "<html ", "<?xml", "<!--"]) => ("a web page", SAVE_RAW),
        _ if opens_with(&["{\\rtf", "%pdf-1.", "%pdf-2."]) => ("a formatted document", SAVE_PLAIN),
        _ if opens_with(&["version https://git-lfs"]) => ("a Git LFS pointer", "fetch the file with `git lfs pull`"),
        _ => return Ok(()),
    };
    Err(Diagnostic::error(format!("`{}` is {what}, not Uxntal source or a ROM", path.display())).help(help))
}
