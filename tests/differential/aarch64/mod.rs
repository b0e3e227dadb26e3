//! Runs a module's aarch64 code under qemu, with the dispatcher, the interpreter and the devices still in this process.
//!
//! The code runs in `engine.c`, whose state is a file that both processes map. This side copies its own state in and
//! out whenever control crosses over. A message is three little-endian `u32`s: its kind and two numbers.

use super::stand_in::{self, Runtime, WRITABLE, handler_slots};
use crate::codegen::native::{Backend, Platform};
use crate::ir::Module;
use crate::support::scratch::Scratch;
use memmap2::MmapMut;
use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use uxnc_runtime::abi::{HANDLER_COUNT, Handler, NATIVE_STACK, offset};
use uxnc_runtime::image::Image;
use uxnc_runtime::machine::{BANK_SIZE, Machine, State};

pub const TARGET: &str = "aarch64-unknown-linux-gnu";
pub const EMULATOR: &str = "qemu-aarch64";
const COMPILER: &str = "aarch64-linux-gnu-gcc";
const ADVICE: &str = "aarch64 needs qemu and a cross compiler; run scripts/install-packages aarch64";

const ENTRIES: Range<usize> = offset::ENTRIES as usize..offset::ENTRIES as usize + 4 * BANK_SIZE;

/// The size of an image and the offset of its `enter`. The image follows.
const LOAD: u32 = 0;
/// An address to run from.
const ENTER: u32 = 1;
/// A handler's number and its argument.
const CALL: u32 = 2;
/// The result of `ENTER` or of `CALL`. The engine also sends one when it has started.
const RETURN: u32 = 3;
/// The signal that has ended the engine.
const SIGNAL: u32 = 4;
const UNLOAD: u32 = 5;

/// Starting one takes longer than several programs do.
static IDLE: Mutex<Vec<Engine>> = Mutex::new(Vec::new());

/// Hands `test` a machine with the module's aarch64 code.
pub fn run(module: &Module, rom: &[u8], test: impl FnOnce(&mut Machine) -> Result<(), String>) -> Result<(), String> {
    let backend = Backend::new(&Platform { triple: TARGET.parse().unwrap(), cpu: None }, false).unwrap();
    let image = backend.image(module, &[]).map_err(|error| format!("{error:?}"))?.bytes;
    let code = Image::parse(&image).and_then(|image| image.code).ok_or("the image has no code")?;

    let idle = IDLE.lock().unwrap().pop();
    let mut engine = idle.unwrap_or_else(Engine::start);
    engine.send([LOAD, image.len() as u32, (code.enter as usize - image.as_ptr().addr()) as u32], &image)?;
    stand_in::run(module, code.entries, rom, |runtime, pc| engine.enter(runtime, pc), test)?;
    engine.send([UNLOAD, 0, 0], &[])?;
    IDLE.lock().unwrap().push(engine);
    Ok(())
}

/// Panics with advice if a tool is missing, which would otherwise pass for a fault of the first program.
pub fn prepare() {
    IDLE.lock().unwrap().push(Engine::start());
}

struct Engine {
    process: Child,
    state: MmapMut,
}

impl Engine {
    fn start() -> Self {
        let scratch = Scratch::new().unwrap();
        let (executable, state) = (scratch.path().join("engine"), scratch.path().join("state"));
        compile_engine(&scratch.write("engine.c", include_bytes!("engine.c")).unwrap(), &executable);
        let file = File::create_new(&state).unwrap();
        file.set_len(size_of::<State>() as u64).unwrap();

        let mut command = Command::new(EMULATOR);
        command.args([executable, state]).stdin(Stdio::piped()).stdout(Stdio::piped());
        // SAFETY: only the engine has the file too, and the two sides take turns.
        let state = unsafe { MmapMut::map_mut(&file) }.unwrap();
        let mut engine = Self { process: command.spawn().expect(ADVICE), state };
        // After this, the engine needs its files no more.
        assert_eq!(engine.receive(), Ok([RETURN, 0, 0]));
        engine
    }

    fn enter(&mut self, mut runtime: Runtime, pc: u16) -> Result<u32, String> {
        self.state[ENTRIES].copy_from_slice(&runtime.state()[ENTRIES]);
        let mut request = [ENTER, pc.into(), 0];
        loop {
            runtime.revoke_loans();
            shared_parts().for_each(|part| self.state[part.clone()].copy_from_slice(&runtime.state()[part]));
            self.send(request, &[])?;
            let answer = self.receive()?;
            shared_parts().for_each(|part| runtime.state()[part.clone()].copy_from_slice(&self.state[part]));
            match answer {
                [CALL, handler, argument] => request = [RETURN, runtime.call(handler as usize, argument), 0],
                [RETURN, status, _] => return Ok(status),
                [_, signal, _] => return Err(format!("the code ended with signal {signal}")),
            }
        }
    }

    fn send(&mut self, message: [u32; 3], bytes: &[u8]) -> Result<(), String> {
        let message = [message.map(u32::to_le_bytes).as_flattened(), bytes].concat();
        self.process.stdin.as_mut().unwrap().write_all(&message).map_err(gone)
    }

    fn receive(&mut self) -> Result<[u32; 3], String> {
        let mut message = [[0; 4]; 3];
        self.process.stdout.as_mut().unwrap().read_exact(message.as_flattened_mut()).map_err(gone)?;
        Ok(message.map(u32::from_le_bytes))
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// All that code may write, without the limit of the native stack and the handlers, which each side has its own of.
fn shared_parts() -> impl Iterator<Item = Range<usize>> {
    let after_handlers = handler_slots().last().unwrap() + 8;
    [0..offset::NATIVE_LIMIT as usize, after_handlers..WRITABLE].into_iter()
}

fn compile_engine(source: &Path, executable: &Path) {
    let kinds = [("ENTER", ENTER), ("CALL", CALL), ("RETURN", RETURN), ("SIGNAL", SIGNAL)];
    let layout = [
        ("STATE_SIZE", size_of::<State>() as u32),
        ("HANDLERS", offset::handler(Handler::Read) as u32),
        ("NATIVE_LIMIT", offset::NATIVE_LIMIT as u32),
        ("NATIVE_STACK", NATIVE_STACK as u32),
    ];
    let each_handler: String = (0..HANDLER_COUNT).map(|number| format!("f({number}) ")).collect();

    let mut command = Command::new(COMPILER);
    command.args(["-O1", "-static", "-Wall", "-Wextra", "-Wconversion", "-Werror"]);
    command.args(kinds.iter().chain(&layout).map(|(name, value)| format!("-D{name}={value}")));
    command.arg(format!("-DEACH_HANDLER(f)={each_handler}")).arg(source).arg("-o").arg(executable);
    assert!(command.status().expect(ADVICE).success(), "{COMPILER} refused engine.c");
}

fn gone(error: io::Error) -> String {
    format!("qemu has gone: {error}")
}
