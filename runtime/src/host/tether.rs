//! The program's end of the pipes to `uxnc debug`. It knows nothing of breakpoints or history: it runs as many
//! instructions as it is told to.

use super::Result;
use super::session::{Monitor, Tether};
use super::stop::{self, Cause};
use crate::definitions::tether::{Cell, Report, Request, VARIABLE};
use crate::devices::Varvara;
use crate::isa::RESET;
use crate::machine::{Machine, Outcome};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::File;
use std::io::{Read, Write};

/// Writes a message after its length. It fails if the other side has gone.
pub fn send(pipe: &mut dyn Write, message: &impl Serialize) -> Option<()> {
    let body = postcard::to_allocvec(message).ok()?;
    pipe.write_all(&[&(body.len() as u32).to_le_bytes()[..], &body].concat()).ok()
}

/// Waits for a message. It fails if the other side has gone.
pub fn receive<T: DeserializeOwned>(pipe: &mut dyn Read) -> Option<T> {
    let mut length = [0; 4];
    pipe.read_exact(&mut length).ok()?;
    let mut body = vec![0; u32::from_le_bytes(length) as usize];
    pipe.read_exact(&mut body).ok()?;
    postcard::from_bytes(&body).ok()
}

/// The tether, if a debugger started this process.
pub(super) fn find() -> Result<Option<Box<dyn Tether>>> {
    let Some(value) = std::env::var(VARIABLE).ok().filter(|value| !value.is_empty()) else { return Ok(None) };
    let pipes = value.split_once(',').and_then(|(requests, reports)| inherited(requests).zip(inherited(reports)));
    let (requests, reports) = pipes.ok_or_else(|| format!("{VARIABLE} is only for `uxnc debug` to set"))?;
    Ok(Some(Box::new(Pipes { requests, reports, monitor: None })))
}

#[cfg(target_family = "wasm")]
fn inherited(_number: &str) -> Option<File> {
    None
}

/// A copy of an inherited pipe, if that number is open.
#[cfg(not(target_family = "wasm"))]
pub(super) fn inherited(number: &str) -> Option<File> {
    let number: u32 = number.parse().ok()?;
    // SAFETY: it is not -1, and is only duplicated, which fails if it is not open.
    #[cfg(unix)]
    let pipe = unsafe { std::os::fd::BorrowedFd::borrow_raw(number.try_into().ok()?) };
    // SAFETY: it is only duplicated, which fails if it is not open.
    #[cfg(windows)]
    let pipe = unsafe { std::os::windows::io::BorrowedHandle::borrow_raw(number as usize as _) };
    pipe.try_clone_to_owned().ok().map(File::from)
}

struct Pipes {
    requests: File,
    reports: File,
    monitor: Option<Monitor>,
}

impl Tether for Pipes {
    fn run(&mut self, machine: &mut Machine, devices: &mut Varvara, vector: u16) -> Outcome {
        self.serve(machine, devices, vector).unwrap_or_else(|| {
            stop::request(Cause::Failed);
            Outcome::OutOfFuel { next: vector }
        })
    }

    fn show_on(&mut self, monitor: Monitor) {
        self.monitor = Some(monitor);
    }
}

impl Pipes {
    /// Fails if the debugger has gone.
    fn serve(&mut self, machine: &mut Machine, devices: &mut Varvara, mut pc: u16) -> Option<Outcome> {
        let frame = devices.datetime.frame;
        self.report(machine, Some(pc), frame, pc == RESET)?;
        loop {
            match receive(&mut self.requests)? {
                Request::Poke(cell, byte) => cell.set(&mut machine.state, byte),
                Request::Show => {
                    devices.flush();
                    if let Some(monitor) = &self.monitor {
                        monitor(&mut devices.screen.canvas, &machine.state);
                    }
                    self.report(machine, Some(pc), frame, false)?;
                }
                Request::Run { count, with_memory } => {
                    machine.set_fuel(count.into());
                    let outcome = machine.run(devices, pc);
                    let Outcome::OutOfFuel { next } = outcome else {
                        return self.report(machine, None, frame, with_memory).map(|()| outcome);
                    };
                    pc = next;
                    self.report(machine, Some(pc), frame, with_memory)?;
                }
            }
        }
    }

    fn report(&mut self, machine: &Machine, pc: Option<u16>, frame: u64, with_memory: bool) -> Option<()> {
        let cells = Cell::all(with_memory).map(|cell| cell.get(&machine.state)).collect();
        let (time, is_checked) = (machine.stats().interpreted, machine.isa().checked);
        send(&mut self.reports, &Report { pc, time, frame, is_checked, cells })
    }
}
