//! Between the protocol's places and ours. It names a file by a URI, and counts columns in UTF-16 units.

use crate::asm::{Span, canonical};
use lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::path::{Path, PathBuf};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A canonical path. A buffer that is no file, such as `untitled:1`, gets a relative one that no file has.
pub fn path_of(uri: &Uri) -> PathBuf {
    let Some(rest) = uri.as_str().strip_prefix("file:") else { return uri.as_str().replace('/', "%2F").into() };
    let rest = rest.strip_prefix("//localhost").unwrap_or(rest);
    let rest = if rest.starts_with("///") { &rest[2..] } else { rest };
    canonical(&path_from_bytes(percent_decode_str(rest).collect()))
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    format!("file://{}", percent_encode(&bytes_of_path(path), ESCAPED)).parse().ok()
}

#[cfg(unix)]
fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
}

#[cfg(unix)]
fn bytes_of_path(path: &Path) -> Vec<u8> {
    path.as_os_str().as_encoded_bytes().to_vec()
}

/// A URI puts a slash before the drive.
#[cfg(not(unix))]
fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    let text = String::from_utf8_lossy(&bytes);
    text.strip_prefix('/').filter(|rest| !rest.starts_with('/')).unwrap_or(&text).into()
}

#[cfg(not(unix))]
fn bytes_of_path(path: &Path) -> Vec<u8> {
    format!("/{}", path.to_string_lossy().trim_start_matches(r"\\?\").replace('\\', "/")).into_bytes()
}

pub fn range_of(span: &Span) -> Range {
    Range::new(start_of(span), start_of(&span.end()))
}

fn start_of(span: &Span) -> Position {
    Position::new(span.line() as u32 - 1, span.utf16_column() as u32)
}

/// The byte of `text` at a position. One past the end of its line, or of the text, means that end.
pub fn offset_of(text: &str, position: Position) -> usize {
    let line_start = text.split_inclusive('\n').take(position.line as usize).map(str::len).sum();
    let (mut offset, mut column) = (line_start, 0);
    for c in text[line_start..].chars().take_while(|&c| c != '\n') {
        column += c.len_utf16();
        if column > position.character as usize {
            break;
        }
        offset += c.len_utf8();
    }
    offset
}
