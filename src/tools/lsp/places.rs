//! Between the protocol's places and ours. It names a file by a URI, and counts columns in UTF-16 units.

use crate::asm::{Span, canonical};
use lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::path::{Path, PathBuf};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A canonical path. A buffer that is no file, such as `untitled:1`, gets a relative one that no file has.
pub fn path_of(uri: &Uri) -> PathBuf {
    let Some(rest) = uri.as_str().strip_prefix("file:") else { return uri.as_str().replace('/', "%2F").into() };
    canonical(&path_from_bytes(percent_decode_str(without_local_host(rest)).collect()))
}

/// What follows `file:`, as a path. That of another host starts with `//HOST`, as a UNC path does.
fn without_local_host(rest: &str) -> &str {
    let local = rest.strip_prefix("//localhost").or(rest.strip_prefix("//")).filter(|path| path.starts_with('/'));
    // Some editors put five slashes before a host.
    local.map_or(rest, |path| path.strip_prefix('/').filter(|rest| rest.starts_with("//")).unwrap_or(path))
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    let bytes = if cfg!(windows) {
        from_windows(&path.to_string_lossy()).into_bytes()
    } else {
        path.as_os_str().as_encoded_bytes().into()
    };
    let authority = if bytes.starts_with(b"//") { "" } else { "//" };
    format!("file:{authority}{}", percent_encode(&bytes, ESCAPED)).parse().ok()
}

/// `/C:/a` for a path on a drive, and `//HOST/share/a` for a UNC path, whether or not it is in the verbatim form.
fn from_windows(path: &str) -> String {
    let remote = path.strip_prefix(r"\\?\UNC\").or(path.strip_prefix(r"\\").filter(|rest| !rest.starts_with(r"?\")));
    remote
        .map_or_else(|| format!("/{}", path.trim_start_matches(r"\\?\")), |rest| format!("//{rest}"))
        .replace('\\', "/")
}

#[cfg(unix)]
fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
}

/// A URI puts a slash before the drive.
#[cfg(not(unix))]
fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    let text = String::from_utf8_lossy(&bytes);
    text.strip_prefix('/').filter(|rest| !rest.starts_with('/')).unwrap_or(&text).replace('/', "\\").into()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unc_path_keeps_its_host_both_ways() {
        for path in [r"\\?\UNC\nas\games\a.tal", r"\\nas\games\a.tal"] {
            assert_eq!(from_windows(path), "//nas/games/a.tal");
        }
        assert_eq!(from_windows(r"\\?\C:\games\a.tal"), "/C:/games/a.tal");
        for rest in ["//nas/a", "////nas/a", "/////nas/a"] {
            assert_eq!(without_local_host(rest), "//nas/a");
        }
        assert_eq!(
            ["///a", "//localhost/a", "/a", "//localhost2/a"].map(without_local_host),
            ["/a", "/a", "/a", "//localhost2/a"]
        );
        assert_eq!(uri_of(Path::new("//nas/a")).unwrap().as_str(), "file://nas/a");
    }
}
