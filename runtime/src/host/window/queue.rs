//! SDL's events and clipboard, with text left as bytes. Where it is not UTF-8, the `sdl2` crate would panic, or alter
//! a file's name.

use sdl2::event::Event;
use sdl2::sys::{self, SDL_EventType};
use sdl2::{EventPump, VideoSubsystem};
use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::time::Duration;

const TEXT_INPUT: u32 = SDL_EventType::SDL_TEXTINPUT as u32;
const TEXT_EDITING: u32 = SDL_EventType::SDL_TEXTEDITING as u32;
const DROP_FILE: u32 = SDL_EventType::SDL_DROPFILE as u32;
const WAKE_UP: u32 = SDL_EventType::SDL_USEREVENT as u32;

pub enum QueuedEvent {
    Text(Vec<u8>),
    DroppedFile(Vec<u8>),
    Other(Event),
    /// An event that means nothing here, beyond ending a wait.
    Nothing,
}

/// The next event, if one comes within `timeout`.
pub fn next(_pump: &mut EventPump, timeout: Duration) -> Option<QueuedEvent> {
    let mut event = MaybeUninit::<sys::SDL_Event>::zeroed();
    // SAFETY: the pump shows that SDL is running, on this thread. Zeros are a valid event, and its type says which
    // member of the union SDL has filled in. The receiver of a dropped file's name must free it.
    unsafe {
        if sys::SDL_WaitEventTimeout(event.as_mut_ptr(), timeout.as_millis() as i32) == 0 {
            return None;
        }
        let event = event.assume_init();
        Some(match event.type_ {
            TEXT_INPUT => QueuedEvent::Text(CStr::from_ptr(event.text.text.as_ptr()).to_bytes().into()),
            DROP_FILE => QueuedEvent::DroppedFile(take_text(event.drop.file)),
            TEXT_EDITING | WAKE_UP => QueuedEvent::Nothing,
            _ => QueuedEvent::Other(Event::from_ll(event)),
        })
    }
}

/// Ends a wait in [`next`], from any thread.
///
/// SDL can miss an event that comes just as a wait begins. So any wake-up that is still queued is replaced with a new
/// one, and every wait has a timeout.
pub fn wake_up() {
    let mut event = sys::SDL_Event { padding: [0; 56] };
    event.type_ = WAKE_UP;
    // SAFETY: both calls lock the queue, and do nothing if there is none. The event is copied.
    unsafe {
        sys::SDL_FlushEvent(WAKE_UP);
        sys::SDL_PushEvent(&mut event);
    }
}

pub fn clipboard(_video: &VideoSubsystem) -> Vec<u8> {
    // SAFETY: video is running, on this thread, and the caller must free the text.
    unsafe { take_text(sys::SDL_GetClipboardText()) }
}

/// # Safety
/// `text` must be null, or a C string that SDL has allocated and nothing else will use.
unsafe fn take_text(text: *mut c_char) -> Vec<u8> {
    if text.is_null() {
        return Vec::new();
    }
    // SAFETY: as the caller vouches.
    unsafe {
        let bytes = CStr::from_ptr(text).to_bytes().into();
        sys::SDL_free(text.cast());
        bytes
    }
}
