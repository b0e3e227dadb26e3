//! A machine and its devices with no host, driven through real `DEO` and `DEI` instructions.

// Each test crate uses only some of this.
#![allow(dead_code)]

use std::sync::Mutex;
use uxnc_runtime::definitions::moment::Moment;
use uxnc_runtime::devices::Varvara;
use uxnc_runtime::devices::console::{Console, OutputBuffer, Stream, Terminal};
use uxnc_runtime::devices::datetime::{Datetime, FixedClock};
use uxnc_runtime::devices::file::{Disk, Storage};
use uxnc_runtime::isa::{Dialect, Instr, Isa, Op, Side};
use uxnc_runtime::machine::Machine;
use uxnc_runtime::package::Embedded;

const EMBEDDED: &[Embedded] = &[Embedded { path: "a/b", contents: Some(b"embedded") }];

/// Where the rig puts the instruction that it runs.
pub const CODE: usize = 0x0100;

/// What has been printed, on either stream.
#[derive(Default)]
pub struct Printed(Mutex<Vec<u8>>);

impl Printed {
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl Terminal for Printed {
    fn write(&self, _: Stream, bytes: &[u8]) {
        self.0.lock().unwrap().extend(bytes);
    }
}

pub struct Rig {
    pub machine: Machine<'static>,
    pub devices: Varvara<'static>,
    pub printed: &'static Printed,
}

impl Rig {
    pub fn new(dialect: Dialect, disk: Option<Box<dyn Disk>>) -> Self {
        let printed: &Printed = Box::leak(Box::default());
        let output = Box::leak(Box::new(OutputBuffer::new(printed)));
        let console = Console { output, flushes_lines: false, program: "rig" };
        let datetime = Datetime::new(Box::new(FixedClock(Moment::new(2026, [3, 14, 15, 9, 26]).unwrap())), Vec::new());
        let devices = Varvara::new(dialect, console, Storage { disk, embedded: EMBEDDED }, datetime);
        let mut machine = Machine::new(Isa::new(dialect, false), &[], None);
        devices.prepare(&mut machine.state, false);
        Self { machine, devices, printed }
    }

    pub fn store(&mut self, address: usize, bytes: &[u8]) {
        self.machine.state.banks_mut(address..address + bytes.len()).copy_from_slice(bytes);
    }

    pub fn write(&mut self, port: u8, byte: u8) {
        self.execute(Op::Deo, &[byte, port]);
    }

    pub fn write_short(&mut self, port: u8, short: u16) {
        self.write(port, (short >> 8) as u8);
        self.write(port + 1, short as u8);
    }

    pub fn read(&mut self, port: u8) -> u8 {
        self.execute(Op::Dei, &[port]);
        self.machine.state.stacks[Side::Work].slot(0)
    }

    pub fn read_short(&mut self, port: u8) -> u16 {
        u16::from_be_bytes([self.read(port), self.read(port + 1)])
    }

    fn execute(&mut self, op: Op, operands: &[u8]) {
        let opcode = self.machine.isa().encode(Instr { op, short: false, ret: false, keep: false }).unwrap();
        self.store(CODE, &[opcode, 0]);
        let stack = &mut self.machine.state.stacks[Side::Work];
        stack.set_pointer(0);
        operands.iter().for_each(|&byte| stack.push(byte));
        // A device may overwrite the BRK with anything.
        self.machine.set_fuel(1);
        self.machine.run(&mut self.devices, CODE as u16);
    }
}
