//! Live sound.
//!
//! The sound card has its own copy of each voice and of its samples, and mixes them on its own clock. So a slow frame
//! cannot starve it, and it never reads the program's memory. The machine's voices go on by frames, as in a headless
//! run, and they alone decide what the program sees.

use crate::devices::audio::{Audio, SAMPLE_RATE, VOICE_COUNT, Voice};
use crate::host::system::lock;
use crate::machine::State;
use sdl2::Sdl;
use sdl2::audio::{AudioCallback, AudioDevice, AudioSpecDesired};
use std::sync::{Arc, Mutex};

const BUFFER_LENGTH: u16 = 512;

/// The sound card's voices.
#[derive(Clone, Default)]
pub struct Mixer(Arc<Mutex<Copies>>);

#[derive(Default)]
struct Copies {
    voices: [Voice; VOICE_COUNT],
    waves: [Vec<u8>; VOICE_COUNT],
    /// Whether the last buffer had sound in it.
    was_audible: bool,
    /// Paused voices keep their place, while muted ones go on unheard.
    is_paused: bool,
    is_muted: bool,
}

impl Mixer {
    /// Starts or stops what the program has since the last call, and takes up changes to the samples.
    pub fn follow(&self, audio: &Audio, state: &State) {
        let Copies { voices, waves, .. } = &mut *lock(&self.0);
        for ((copy, wave), voice) in voices.iter_mut().zip(waves).zip(&audio.voices) {
            if copy.serial != voice.serial {
                *copy = *voice;
            }
            state.memory()[copy.source()].clone_into(wave);
        }
    }

    pub fn silence(&self) {
        *lock(&self.0) = Copies::default();
    }

    pub fn is_playing(&self) -> bool {
        let copies = lock(&self.0);
        copies.was_audible || copies.is_sounding()
    }
}

impl Copies {
    fn is_sounding(&self) -> bool {
        self.voices.iter().any(|voice| !voice.source().is_empty())
    }
}

impl AudioCallback for Mixer {
    type Channel = i16;

    fn callback(&mut self, output: &mut [i16]) {
        output.fill(0);
        let copies = &mut *lock(&self.0);
        if copies.is_paused {
            return;
        }
        copies.was_audible = copies.is_sounding();
        for (voice, wave) in copies.voices.iter_mut().zip(&copies.waves) {
            voice.mix(wave, output.as_chunks_mut().0);
        }
        if copies.is_muted {
            output.fill(0);
        }
    }
}

pub struct Speaker {
    mixer: Mixer,
    card: Card,
}

enum Card {
    Closed,
    Open {
        _device: AudioDevice<Mixer>,
    },
    /// There is no sound card, so the program plays silently.
    Missing,
}

impl Speaker {
    pub fn new(mixer: Mixer) -> Self {
        Self { mixer, card: Card::Closed }
    }

    pub fn set_quiet(&self, is_paused: bool, is_muted: bool) {
        let copies = &mut *lock(&self.mixer.0);
        (copies.is_paused, copies.is_muted) = (is_paused, is_muted);
    }

    pub fn set_open(&mut self, sdl: &Sdl, open: bool) {
        if !open {
            self.card = Card::Closed;
        } else if matches!(self.card, Card::Closed) {
            #[cfg(target_os = "linux")]
            quieten_alsa();
            let wanted =
                AudioSpecDesired { freq: Some(SAMPLE_RATE as i32), channels: Some(2), samples: Some(BUFFER_LENGTH) };
            let device = sdl.audio().and_then(|audio| audio.open_playback(None, &wanted, |_| self.mixer.clone()));
            self.card = device.inspect(AudioDevice::resume).map_or(Card::Missing, |_device| Card::Open { _device });
        }
    }
}

/// With no sound card ALSA would print a dozen lines amid the program's own, unless it has a handler for them.
#[cfg(target_os = "linux")]
fn quieten_alsa() {
    extern "C" fn ignore() {}
    // SAFETY: the library is never closed, so SDL will load this same copy. The function takes a handler, and in C's
    // calling convention a handler may leave its arguments unread.
    unsafe {
        let library = libc::dlopen(c"libasound.so.2".as_ptr(), libc::RTLD_NOW);
        if library.is_null() {
            return;
        }
        let symbol = libc::dlsym(library, c"snd_lib_error_set_handler".as_ptr());
        let set_handler: Option<extern "C" fn(extern "C" fn()) -> libc::c_int> = std::mem::transmute(symbol);
        if let Some(set_handler) = set_handler {
            set_handler(ignore);
        }
    }
}
