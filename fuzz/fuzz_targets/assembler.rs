//! Any file, as source in any dialect, gives a program or messages that can be shown.

#![no_main]

use std::sync::LazyLock;
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

/// Whether a word could name a file outside the folder, in any encoding that the assembler reads.
fn may_include_outside(source: &[u8]) -> bool {
    let source: Vec<u8> = source.iter().copied().filter(|&byte| byte != 0).collect();
    let says_include = source.windows(7).any(|word| word == b"include");
    source.split(u8::is_ascii_whitespace).any(|word| word.contains(&b'/') && (says_include || word.contains(&b'~')))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, source)) = data.split_first().filter(|(_, source)| !may_include_outside(source)) else { return };
    let path = FOLDER.path().join("fuzz.tal");
    std::fs::write(&path, source).unwrap();
    uxnc::fuzzing::assemble(choice, &path);
});
