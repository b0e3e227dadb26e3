//! The four Audio voices, exact to the sample.

use crate::machine::{BANK_SIZE, State};
use core::ops::Range;

pub const SAMPLE_RATE: u32 = 44_100;
pub const VOICE_COUNT: usize = 4;
/// The stereo samples in one frame of the screen.
pub const BLOCK_LENGTH: usize = 735;

/// Left and right.
pub type Sample = [i16; 2];

const FIRST_PORT: u8 = 0x30;
/// The step of each note of the highest octave.
const STEPS: [u32; 12] =
    [0x80000, 0x879c8, 0x8facd, 0x9837f, 0xa1451, 0xaadc1, 0xb504f, 0xbfc88, 0xcb2ff, 0xd7450, 0xe411f, 0xf1a1c];
/// The samples in one unit of an envelope: a fifteenth of a second.
const ENVELOPE_UNIT: u32 = SAMPLE_RATE / 15;
const SUSTAIN_LEVEL: u32 = 1092;

#[derive(Default)]
pub struct Audio {
    pub voices: [Voice; VOICE_COUNT],
}

#[derive(Clone, Copy, Default)]
pub struct Voice {
    /// Changes whenever a note is started, replaced or silenced.
    pub serial: u32,
    note: Option<Note>,
    /// Carries over from one note to the next.
    phase: u32,
}

#[derive(Clone, Copy)]
struct Note {
    address: u16,
    length: u16,
    loops: bool,
    step: u32,
    period: u32,
    volumes: [i32; 2],
    /// The ages at which attack, decay, sustain and release end.
    stages: [u32; 4],
    position: u16,
    age: u32,
}

impl Audio {
    pub fn is_sounding(&self) -> bool {
        self.voices.iter().any(|voice| voice.note.is_some())
    }

    /// The handler for the end of a voice's note, or zero.
    pub fn vector(state: &State, voice: usize) -> u16 {
        state.port_short(FIRST_PORT + 0x10 * voice as u8)
    }

    pub(super) fn silence(&mut self) {
        self.voices.iter_mut().for_each(|voice| voice.start(None));
    }

    pub(super) fn play(&mut self, state: &State, port: u8) {
        self.voice_at(port).start(Note::from_ports(state, port & 0xf0));
    }

    /// What Audio/output reads.
    pub(super) fn loudness(&mut self, port: u8) -> u8 {
        let Some(note) = self.voice_at(port).note else { return 0 };
        let level = note.envelope().unwrap_or(0);
        let [left, right] =
            note.volumes.map(|volume| if volume == 0 { 0 } else { (1 + level * volume / 2048).min(15) });
        (left << 4 | right) as u8
    }

    fn voice_at(&mut self, port: u8) -> &mut Voice {
        &mut self.voices[usize::from((port - FIRST_PORT) >> 4)]
    }
}

impl Voice {
    /// Where in bank 0 the samples of its note are; empty when it is silent.
    pub fn source(&self) -> Range<usize> {
        self.note.map_or(0..0, |note| note.address.into()..usize::from(note.address) + usize::from(note.length))
    }

    /// Whether some of its note has been played, and some is left.
    pub fn is_under_way(&self) -> bool {
        self.note.is_some_and(|note| note.age != 0)
    }

    /// Adds the voice to `output`, given the bytes at its [source](Self::source). Returns whether its note ended.
    pub fn mix(&mut self, wave: &[u8], output: &mut [Sample]) -> bool {
        let Some(note) = &mut self.note else { return false };
        let ended = output.iter_mut().any(|sides| {
            let Some(level) = note.advance(&mut self.phase, wave) else { return true };
            for (side, volume) in sides.iter_mut().zip(note.volumes) {
                *side = side.wrapping_add((level * volume / 384) as i16);
            }
            false
        });
        if ended {
            self.note = None;
        }
        ended
    }

    fn start(&mut self, note: Option<Note>) {
        (self.note, self.serial) = (note, self.serial.wrapping_add(1));
    }
}

impl Note {
    fn from_ports(state: &State, device: u8) -> Option<Self> {
        let [adsr, length, address, controls] = [0x8, 0xa, 0xc, 0xe].map(|offset| state.port_short(device + offset));
        let [volume, pitch] = controls.to_be_bytes();
        let length = usize::from(length).min(BANK_SIZE - usize::from(address)) as u16;
        let (octave, semitone) = ((pitch & 0x7f) / 12, (pitch & 0x7f) % 12);
        let mut total = 0;
        (length != 0 && octave <= 8).then(|| Self {
            address,
            length,
            loops: pitch & 0x80 == 0,
            step: STEPS[usize::from(semitone)] >> (8 - octave),
            // Short data is one cycle of a wave; longer data is a recording, which note 60 plays as it is.
            period: if length <= 256 { 11_042_816 / u32::from(length) } else { 0x10000 },
            volumes: [volume >> 4, volume & 0x0f].map(i32::from),
            stages: [12, 8, 4, 0].map(|shift| {
                total += u32::from(adsr >> shift & 0x0f) * ENVELOPE_UNIT;
                total
            }),
            position: 0,
            age: 0,
        })
    }

    /// The next sample before its volume, unless the note ends here.
    #[inline]
    fn advance(&mut self, phase: &mut u32, wave: &[u8]) -> Option<i32> {
        *phase += self.step;
        self.position = self.position.wrapping_add((*phase / self.period) as u16);
        *phase %= self.period;
        if self.position >= self.length {
            self.position = self.loops.then(|| self.position % self.length)?;
        }
        let level = (i32::from(wave[usize::from(self.position)]) - 128) * self.envelope()?;
        self.age = self.age.saturating_add(1);
        Some(level)
    }

    /// `None` once the release is over.
    #[inline]
    fn envelope(&self) -> Option<i32> {
        let ([attack, decay, sustain, release], age) = (self.stages, self.age);
        let level = match age {
            _ if release == 0 => 2 * SUSTAIN_LEVEL,
            _ if age < attack => 2 * SUSTAIN_LEVEL * age / attack,
            _ if age < decay => SUSTAIN_LEVEL * (2 * decay - attack - age) / (decay - attack),
            _ if age < sustain => SUSTAIN_LEVEL,
            _ if age < release => SUSTAIN_LEVEL * (release - age) / (release - sustain),
            _ => return None,
        };
        Some(level as i32)
    }
}
