//! What is needed to replay the past: snapshots, and a note of each change that a device, an event or the user made.
//!
//! Time counts instructions. The state at a time is that after so many, and after every note up to that time.

use std::collections::VecDeque;
use uxnc_runtime::definitions::debug_stub::Cell;

/// The most instructions between snapshots, and so about the most that one step back has to interpret.
const SNAPSHOT_INTERVAL: u64 = 1 << 17;
/// The notes after which a snapshot is due in any case. The past is forgotten a snapshot at a time.
const NOTES_PER_SNAPSHOT: usize = 1 << 13;
/// The sizes are doubled, since a queue may allocate twice the memory that it uses.
const NOTE_SIZE: usize = 2 * size_of::<(u64, Note)>();

/// Where the program is in its life.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub time: u64,
    /// The next instruction. There is none between vectors.
    pub pc: Option<u16>,
    pub frame: u64,
    /// When the latest vector started.
    pub vector_time: u64,
}

/// A change that came from a device, an event or the user.
#[derive(Clone, Copy)]
pub enum Note {
    Cell(Cell, u8),
    VectorStarts { pc: u16, frame: u64 },
    VectorEnds,
}

/// Counts notes from the start of the program, forgotten or not.
pub type NoteNumber = usize;

pub struct Snapshot {
    pub position: Position,
    pub cells: Vec<u8>,
    pub next_note: NoteNumber,
}

pub struct History {
    snapshots: VecDeque<Snapshot>,
    notes: VecDeque<(u64, Note)>,
    first_note: NoteNumber,
    size_limit: usize,
}

impl History {
    pub fn new(size_limit: usize) -> Self {
        Self { snapshots: VecDeque::new(), notes: VecDeque::new(), first_note: 0, size_limit }
    }

    pub fn add_note(&mut self, time: u64, note: Note) {
        self.notes.push_back((time, note));
    }

    /// Takes back the notes after a time, which must be no earlier than the last snapshot.
    pub fn cut_short(&mut self, end: u64) {
        self.notes.truncate(self.notes.partition_point(|&(time, _)| time <= end));
    }

    /// A note and its time.
    pub fn note(&self, number: NoteNumber) -> Option<(u64, Note)> {
        self.notes.get(number - self.first_note).copied()
    }

    pub fn next_note(&self) -> NoteNumber {
        self.first_note + self.notes.len()
    }

    pub fn wants_snapshot(&self, time: u64) -> bool {
        self.snapshots.back().is_none_or(|last| {
            time - last.position.time >= SNAPSHOT_INTERVAL || self.next_note() - last.next_note >= NOTES_PER_SNAPSHOT
        })
    }

    /// Adds one of the present, and forgets as much of the past as the limit demands.
    pub fn add_snapshot(&mut self, position: Position, cells: Vec<u8>) {
        let snapshot_size = cells.len();
        self.snapshots.push_back(Snapshot { position, cells, next_note: self.next_note() });
        // Two snapshots always stay. With only one, the user could not step back just after it was taken.
        while self.snapshots.len() > 2
            && self.snapshots.len() * snapshot_size + self.notes.len() * NOTE_SIZE > self.size_limit
        {
            self.snapshots.pop_front();
            let first_kept = self.snapshots[0].next_note;
            self.notes.drain(..first_kept - self.first_note);
            self.first_note = first_kept;
        }
    }

    /// The earliest time that is remembered.
    pub fn start(&self) -> u64 {
        self.snapshots.front().map_or(0, |first| first.position.time)
    }

    /// The last snapshot that is no later than a remembered time.
    pub fn snapshot_for(&self, time: u64) -> &Snapshot {
        &self.snapshots[self.snapshots.partition_point(|snapshot| snapshot.position.time <= time) - 1]
    }
}
