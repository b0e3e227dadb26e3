//! The debugger on a terminal, or at the end of a pipe.

use super::commands::Reply;
use super::{Debugger, Result, Target};
use crate::asm::escape_controls;
use std::io::{self, BufRead, IsTerminal, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

const PROMPT: &str = "(uxnc) ";
/// Ends the debugger as an error does, but is none: `head` has read all that it wanted.
const READER_HAS_GONE: &str = "standard output is closed";

/// Obeys standard input until it ends. `interrupted` is set by Ctrl+C.
///
/// From a pipe, each command is echoed, and a mistake is the end: what follows it might run for ever.
pub fn serve(target: Target, interrupted: &AtomicBool) -> Result<()> {
    obey(target, interrupted).or_else(|message| if message == READER_HAS_GONE { Ok(()) } else { Err(message) })
}

fn obey(target: Target, interrupted: &AtomicBool) -> Result<()> {
    let is_typed = io::stdin().is_terminal();
    let mut debugger = Debugger::start(target, None)?;
    if is_typed {
        say(&format!("Stopped before the first instruction. `help` lists the commands.\n{}", debugger.whereabouts()))?;
    }
    // What an empty line repeats.
    let mut last_move = String::new();
    while let Some(mut line) = read_command(is_typed)? {
        if line.is_empty() && is_typed {
            line = last_move.clone();
        }
        interrupted.store(false, SeqCst);
        let interrupt = &mut || interrupted.load(SeqCst);
        last_move.clear();
        let text = match debugger.command(&line) {
            Ok(Reply::Text(text)) => text,
            Ok(Reply::Move(direction, goal, times)) => {
                last_move = line;
                let stop = debugger.go(direction, goal, times, interrupt);
                debugger.report(&stop)
            }
            Ok(Reply::Run) => {
                debugger.restart()?;
                let stop = debugger.run(interrupt);
                debugger.report(&stop)
            }
            Ok(Reply::Quit) => break,
            Err(message) if is_typed => format!("error: {}\n", escape_controls(&message)),
            Err(message) => return Err(message),
        };
        say(&text)?;
    }
    Ok(())
}

/// Reads the next command. A line that starts with `#` is a comment.
fn read_command(is_typed: bool) -> Result<Option<String>> {
    if is_typed {
        say(PROMPT)?;
    }
    let mut bytes = Vec::new();
    let count = io::stdin().lock().read_until(b'\n', &mut bytes);
    if count.map_err(|error| format!("cannot read a command: {error}"))? == 0 {
        return say(if is_typed { "\n" } else { "" }).map(|()| None);
    }
    let text = String::from_utf8_lossy(&bytes);
    let line = if text.trim().starts_with('#') { "" } else { text.trim() };
    if !is_typed && !line.is_empty() {
        say(&format!("{PROMPT}{}\n", escape_controls(line)))?;
    }
    Ok(Some(line.to_owned()))
}

fn say(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    let written = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    written.map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => READER_HAS_GONE.into(),
        _ => format!("cannot write to standard output: {error}"),
    })
}
