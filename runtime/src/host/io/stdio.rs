//! The process's standard streams, behind the Console device.

#[cfg(not(target_family = "wasm"))]
use super::disk::write_buffer;
use super::flusher::Flusher;
use crate::devices::console::{Console, OutputBuffer, Stream, Terminal};
use crate::host::stop::{self, Cause};
#[cfg(target_family = "wasm")]
use crate::host::system::bridge;
use crate::host::system::lock;
#[cfg(target_family = "wasm")]
use crate::host::system::node::fs::File;
#[cfg(target_family = "wasm")]
use crate::host::system::node::process;
#[cfg(windows)]
use crate::host::system::windows_console::Decoder;
use std::io::{self, ErrorKind, Read};
#[cfg(not(target_family = "wasm"))]
use std::io::{IsTerminal, Write};
use std::sync::{LazyLock, Mutex, OnceLock};

/// How long to wait for a stream that another process has made non-blocking.
#[cfg(not(target_family = "wasm"))]
const RETRY: std::time::Duration = std::time::Duration::from_millis(2);
const CHUNK_SIZE: usize = 16 * 1024;

static OUTPUT: LazyLock<OutputBuffer> = LazyLock::new(|| OutputBuffer::new(&StandardStreams));
static FLUSHER: LazyLock<Flusher> = LazyLock::new(|| Flusher::new(&OUTPUT.is_due, || OUTPUT.send()));
/// Held by whichever thread is writing the output buffer.
static OUTPUT_LOCK: Mutex<()> = Mutex::new(());
static PROGRAM: OnceLock<String> = OnceLock::new();

pub fn console(program: &str) -> Console<'_> {
    PROGRAM.get_or_init(|| program.into());
    // Under Node the script buffers output, so that a second thread can flush it.
    #[cfg(target_family = "wasm")]
    let flushes_lines = false;
    #[cfg(not(target_family = "wasm"))]
    let flushes_lines = io::stdout().is_terminal() || io::stderr().is_terminal();
    Console { output: &OUTPUT, flushes_lines, program }
}

pub fn has_terminal_input() -> bool {
    #[cfg(target_family = "wasm")]
    return process::has_terminal_input();
    #[cfg(not(target_family = "wasm"))]
    return io::stdin().is_terminal();
}

/// Writes all that is left of the output.
pub fn finish(console: Console) {
    console.flush();
    #[cfg(target_family = "wasm")]
    StandardStreams.write(Stream::Out, &[]);
}

/// Waits for some input. `None` is its end, and no bytes mean that a signal came first.
pub fn read() -> Option<Vec<u8>> {
    let mut bytes = vec![0; CHUNK_SIZE];
    #[cfg(target_family = "wasm")]
    let mut input = File::inherited(0);
    #[cfg(not(target_family = "wasm"))]
    let mut input = io::stdin();
    let count = match input.read(&mut bytes) {
        Ok(count @ 1..) => count,
        Err(error) if is_transient(&error) => 0,
        _ => return None,
    };
    bytes.truncate(count);
    Some(bytes)
}

/// Whether standard input is closed or the null device, as it is when a desktop starts the program.
#[cfg(unix)]
pub fn has_no_input() -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let Ok(input) = io::stdin().as_fd().try_clone_to_owned().and_then(|input| std::fs::File::from(input).metadata())
    else {
        return true;
    };
    input.file_type().is_char_device() && std::fs::metadata("/dev/null").is_ok_and(|null| null.rdev() == input.rdev())
}

/// Whether standard input is missing or the null device, as it is when a desktop starts the program.
#[cfg(windows)]
pub fn has_no_input() -> bool {
    const FILE_TYPE_DISK: u32 = 1;
    const FILE_TYPE_PIPE: u32 = 3;
    let kind = crate::host::system::file_type(&io::stdin());
    !matches!(kind, FILE_TYPE_DISK | FILE_TYPE_PIPE) && !io::stdin().is_terminal()
}

#[cfg(target_family = "wasm")]
pub use process::has_no_input;

/// Prints a message at once, from any thread, and ends the run with a failing status.
pub fn fail(message: &str) {
    if stop::request(Cause::Failed) {
        let program = PROGRAM.get().map_or("uxnc", String::as_str).escape_debug();
        let _ = write_all(Stream::Error, format!("{program}: {message}\n").as_bytes());
    }
}

struct StandardStreams;

impl Terminal for StandardStreams {
    fn send_soon(&self) -> bool {
        FLUSHER.wake()
    }

    fn with_lock(&self, work: &dyn Fn()) {
        let _lock = lock(&OUTPUT_LOCK);
        work();
    }

    fn write(&self, stream: Stream, bytes: &[u8]) {
        // Files are flushed first, since a process that reads "saved" may look at the file at once. Under Node the
        // script does that.
        #[cfg(not(target_family = "wasm"))]
        write_buffer::send_all();
        match write_all(stream, bytes) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => drop(stop::request(Cause::BrokenPipe)),
            Err(error) if stream == Stream::Out && !stop::is_requested() => {
                fail(&format!("cannot write to standard output: {error}"));
            }
            _ => {}
        }
    }
}

#[cfg(unix)]
fn write_all(stream: Stream, bytes: &[u8]) -> io::Result<()> {
    use std::os::fd::FromRawFd;
    let descriptor = if stream == Stream::Out { libc::STDOUT_FILENO } else { libc::STDERR_FILENO };
    // SAFETY: the standard streams belong to the process for all its life, and this handle never closes one.
    let mut file = std::mem::ManuallyDrop::new(unsafe { std::fs::File::from_raw_fd(descriptor) });
    write_retrying(&mut *file, bytes)
}

/// Pipes and files get the bytes unchanged. A console window takes only text.
#[cfg(windows)]
fn write_all(stream: Stream, bytes: &[u8]) -> io::Result<()> {
    #[cfg(feature = "sdl")]
    if stream == Stream::Error {
        crate::host::system::alert::remember(bytes);
    }
    let (out, is_console): (&mut dyn Write, _) = match stream {
        Stream::Out => (&mut io::stdout(), io::stdout().is_terminal()),
        Stream::Error => (&mut io::stderr(), io::stderr().is_terminal()),
    };
    static DECODERS: Mutex<[Decoder; 2]> = Mutex::new([Decoder::EMPTY; 2]);
    let text = is_console.then(|| lock(&DECODERS)[stream as usize].decode(bytes));
    let bytes = text.as_ref().map_or(bytes, String::as_bytes);
    write_retrying(out, bytes).and_then(|()| out.flush())
}

#[cfg(not(target_family = "wasm"))]
fn write_retrying(out: &mut dyn Write, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match out.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(count) => bytes = &bytes[count..],
            Err(error) if is_transient(&error) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

#[cfg(target_family = "wasm")]
fn write_all(stream: Stream, bytes: &[u8]) -> io::Result<()> {
    let descriptor = bridge::descriptor(stream);
    if !bytes.is_empty() && process::gather(descriptor, bytes) { Ok(()) } else { process::print(descriptor, bytes) }
}

/// Whether to try again, after a pause if one is called for.
fn is_transient(error: &io::Error) -> bool {
    // Under Node the script has already paused.
    #[cfg(not(target_family = "wasm"))]
    if error.kind() == ErrorKind::WouldBlock {
        std::thread::sleep(RETRY);
    }
    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock)
}
