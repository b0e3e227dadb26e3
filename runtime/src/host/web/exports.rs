//! What a page's script calls. `machine.js` wraps each of these, and knows the numbers that stand for events and facts.
//!
//! The script keeps the clock: nothing runs between its calls. Output is complete when a call returns.

use super::program;
use super::shared_disk::{FILES, SharedDisk, files_to_change};
use crate::devices::console::{Console, OutputBuffer, Stream, Terminal};
use crate::devices::datetime::Datetime;
use crate::devices::file::Storage;
use crate::devices::{Latched, Varvara};
use crate::emulator::checker::Checker;
use crate::emulator::session::Session;
use crate::host::io::disk::memory::EntryKind;
use crate::host::io::picture::Picture;
use crate::host::system::bridge;
use crate::host::system::clock::LocalClock;
use crate::host::system::lock;
use crate::image::EnterFn;
use crate::machine::Machine;
use crate::replay::{Event, Input, Replay};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex};

/// The bytes of `#82 DEI`, which reads Controller/button, and of `#96 DEI`, which reads Mouse/state.
const READS_BUTTONS: [u8; 3] = [0x80, 0x82, 0x16];
const READS_MOUSE: [u8; 3] = [0x80, 0x96, 0x16];

static OUTPUT: LazyLock<OutputBuffer> = LazyLock::new(|| OutputBuffer::new(&Script));
static PLAYER: Mutex<Option<Player>> = Mutex::new(None);

struct Player {
    session: Session<'static>,
    picture: Picture,
    /// A program may read these devices on each frame, and never set their vectors.
    polls_controller: bool,
    polls_mouse: bool,
}

struct Script;

impl Terminal for Script {
    fn write(&self, stream: Stream, bytes: &[u8]) {
        OUTPUT.is_due.store(false, Relaxed);
        bridge::print(stream, bytes);
    }

    fn send_soon(&self) -> bool {
        !bridge::wants_each_byte()
    }
}

/// Sets up the staged program, and returns false if it is damaged.
///
/// # Safety
/// As for [`program::take`].
#[unsafe(no_mangle)]
unsafe extern "C" fn load(enter: Option<EnterFn>) -> bool {
    // SAFETY: as the caller vouches.
    let Some((package, native)) = (unsafe { program::take(enter) }) else { return false };
    let package = &*Box::leak(Box::new(package));
    let console = Console { output: &OUTPUT, flushes_lines: true, program: package.name };
    let mut machine = Machine::new(package.isa, package.rom, native);
    if let Some(checks) = &package.checks {
        machine.inspector = Some(Box::new(Checker::new(package, checks, console)));
    }
    let storage = Storage { disk: Some(Box::new(SharedDisk)), embedded: &package.embedded };
    let datetime = Datetime::new(Box::new(LocalClock), Vec::new());
    let session = Session::new(package, machine, Varvara::new(package.isa.dialect, console, storage, datetime));
    let has = |code: [u8; 3]| package.rom.array_windows().any(|&window| window == code);
    let (polls_controller, polls_mouse) = (has(READS_BUTTONS), has(READS_MOUSE));
    *lock(&PLAYER) = Some(Player { session, picture: Picture::default(), polls_controller, polls_mouse });
    true
}

/// Runs the reset vector, and delivers the staged arguments.
#[unsafe(no_mangle)]
extern "C" fn start() {
    with_player(|player| player.session.start(&bridge::take_all()));
}

#[unsafe(no_mangle)]
extern "C" fn deliver(kind: u32, first: u32, second: u32) {
    let [bytes] = bridge::take();
    let event = match kind {
        0 => Event::Input(Input::Move(first as u16, second as u16)),
        1 => Event::Input(Input::Scroll(first as i16, second as i16)),
        2 => Event::Input(Input::Press(first as u8)),
        3 => Event::Input(Input::Release(first as u8)),
        4 => Event::Input(Input::Down(first as u8)),
        5 => Event::Input(Input::Up(first as u8)),
        6 => Event::Input(Input::Key(first as u8)),
        7 => Event::Stdin(bytes),
        8 => Event::EndOfStdin,
        9 => Event::Drop(bytes),
        10 => Event::Debug,
        11 => Event::Restart { keep_zero_page: first != 0 },
        _ => Event::Quit,
    };
    with_player(|player| player.session.deliver(&event));
}

#[unsafe(no_mangle)]
extern "C" fn begin_frame() {
    with_player(|player| player.session.begin_frame(&mut Replay::default()));
}

/// Gives the frame's sound, unless all was silent.
#[unsafe(no_mangle)]
extern "C" fn end_frame() {
    if let Some(block) = with_player(|player| player.session.end_frame()) {
        bridge::give(block.map(|sides| sides.map(i16::to_le_bytes)).as_flattened().as_flattened());
    }
}

/// Gives the pixels if they have changed. Returns the width, with the height in the upper half.
#[unsafe(no_mangle)]
extern "C" fn picture() -> u32 {
    with_player(|Player { session, picture, .. }| {
        let canvas = &mut session.devices.screen.canvas;
        if picture.update(canvas, &session.machine.state) {
            bridge::give(picture.pixels.as_flattened());
        }
        let [width, height] = canvas.size();
        (width | height << 16) as u32
    })
}

/// The exit status in the low byte, and above that a bit for each fact.
#[unsafe(no_mangle)]
extern "C" fn facts() -> u32 {
    with_player(|Player { session, polls_controller, polls_mouse, .. }| {
        let listens = |device| session.devices.vector(device) != 0;
        let is_sounding = session.devices.audio.is_sounding();
        let facts = [
            session.is_over(),
            session.devices.wants_window(),
            session.takes_stdin(),
            session.takes_arguments(),
            !session.is_over() && (listens(Latched::Screen) || is_sounding),
            is_sounding,
            *polls_controller || listens(Latched::Controller),
            *polls_mouse || listens(Latched::Mouse),
        ];
        let bits = facts.into_iter().rev().fold(0, |bits, fact| bits << 1 | u32::from(fact));
        bits << 8 | u32::from(session.status())
    })
}

/// Takes a path and contents.
#[unsafe(no_mangle)]
extern "C" fn put_file(is_folder: bool) -> bool {
    let [path, contents] = bridge::take();
    files_to_change().put(&path, (!is_folder).then_some(&contents)).is_ok()
}

#[unsafe(no_mangle)]
extern "C" fn delete_file() -> bool {
    let [path] = bridge::take();
    files_to_change().remove(&path).is_ok()
}

/// Gives the contents, if there is such a file.
#[unsafe(no_mangle)]
extern "C" fn read_file() -> bool {
    let [path] = bridge::take();
    FILES.read(&path, bridge::give).is_ok()
}

/// Gives the path, the kind and the contents of each change. The script may call this in the middle of a vector.
#[unsafe(no_mangle)]
extern "C" fn take_changes() {
    let give = |path: &[u8], kind: EntryKind, contents: &[u8]| {
        let kind = match kind {
            EntryKind::File => "file",
            EntryKind::Folder => "folder",
            EntryKind::Deleted => "deleted",
        };
        [path, kind.as_bytes(), contents].into_iter().for_each(bridge::give);
    };
    FILES.take_changes(give);
}

fn with_player<T>(work: impl FnOnce(&mut Player) -> T) -> T {
    let mut player = lock(&PLAYER);
    let player = player.as_mut().expect("the script loads a program first");
    let result = work(player);
    player.session.devices.flush();
    result
}
