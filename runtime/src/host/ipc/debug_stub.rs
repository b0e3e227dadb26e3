//! The debug stub: the program's end of the pipes to `uxnc debug`. It knows nothing of breakpoints or history, and only
//! runs as many instructions as it is told to.

use super::framing::{Pipes, receive, send};
use crate::definitions::debug_stub::{Cell, Report, Request, VARIABLE};
use crate::devices::Varvara;
use crate::emulator::session::{DebugStub, ShowScreen};
use crate::host::Result;
use crate::host::stop::{self, Cause};
use crate::isa::RESET;
use crate::machine::{Machine, Outcome};

/// The stub, if a debugger started this process.
pub fn find() -> Result<Option<Box<dyn DebugStub>>> {
    Ok(Pipes::named_by(VARIABLE, "debug")?.map(|pipes| Box::new(Stub { pipes, show_screen: None }) as _))
}

struct Stub {
    pipes: Pipes,
    show_screen: Option<ShowScreen>,
}

impl DebugStub for Stub {
    fn run(&mut self, machine: &mut Machine, devices: &mut Varvara, vector: u16) -> Outcome {
        self.serve(machine, devices, vector).unwrap_or_else(|| {
            stop::request(Cause::Failed);
            Outcome::OutOfFuel { next: vector }
        })
    }

    fn show_on(&mut self, show_screen: ShowScreen) {
        self.show_screen = Some(show_screen);
    }
}

impl Stub {
    /// Fails if the debugger has gone.
    fn serve(&mut self, machine: &mut Machine, devices: &mut Varvara, mut pc: u16) -> Option<Outcome> {
        let frame = devices.datetime.frame;
        self.report(machine, Some(pc), frame, pc == RESET)?;
        loop {
            match receive(&mut self.pipes.incoming)? {
                Request::Poke(cell, byte) => cell.set(&mut machine.state, byte),
                Request::Show => {
                    devices.flush();
                    if let Some(show_screen) = &self.show_screen {
                        show_screen(&mut devices.screen.canvas, &machine.state);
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
        send(&mut self.pipes.outgoing, &Report { pc, time, frame, is_checked, cells })
    }
}
