//! A Windows game has no console, so what it says as it fails is shown in a message box.

use super::lock;
use std::ffi::c_void;

use std::sync::Mutex;

/// About as much as a box can show.
const KEPT_BYTES: usize = 1024;
/// The status after F3.
const QUIT: i32 = 127;

const FILE_TYPE_UNKNOWN: u32 = 0;
const MB_ICONERROR: u32 = 0x10;
const MB_SETFOREGROUND: u32 = 0x1_0000;
const MB_TOPMOST: u32 = 0x4_0000;

/// The end of what has been written to standard error.
static LAST_ERRORS: Mutex<Vec<u8>> = Mutex::new(Vec::new());

#[link(name = "user32")]
unsafe extern "system" {
    fn MessageBoxW(owner: *mut c_void, text: *const u16, title: *const u16, style: u32) -> i32;
}

/// Keeps the end of the bytes that go to standard error.
pub fn remember(bytes: &[u8]) {
    let mut errors = lock(&LAST_ERRORS);
    errors.extend(bytes);
    let excess = errors.len().saturating_sub(KEPT_BYTES);
    errors.drain(..excess);
}

/// If the run has failed and has no standard error, shows its last messages and waits for the user.
pub fn show_if_failed(status: i32) {
    // The lock keeps any other thread from ending the process while the box is up.
    let mut errors = lock(&LAST_ERRORS);
    let has_failed = (1..QUIT).contains(&status);
    let went_nowhere = super::file_type(&std::io::stderr()) == FILE_TYPE_UNKNOWN;
    let is_headless = std::env::var_os("UXNC_FRAMES").is_some_and(|frames| !frames.is_empty());
    if !has_failed || !went_nowhere || is_headless || errors.is_empty() {
        return;
    }
    let executable = std::env::current_exe().unwrap_or_default();
    let program = executable.file_stem().unwrap_or_default().to_string_lossy();
    let wide = |text: &str| text.replace('\0', " ").encode_utf16().chain([0]).collect::<Vec<u16>>();
    let (text, title) = (wide(&String::from_utf8_lossy(&std::mem::take(&mut *errors))), wide(&program));
    let style = MB_ICONERROR | MB_SETFOREGROUND | MB_TOPMOST;
    // SAFETY: both strings end with a zero, and a box may have no owner.
    unsafe { MessageBoxW(std::ptr::null_mut(), text.as_ptr(), title.as_ptr(), style) };
}
