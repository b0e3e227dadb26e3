//! Devices that do all that the port map allows, and remember what they saw.

use std::hash::{Hash, Hasher};
use uxnc_runtime::isa::Dialect;
use uxnc_runtime::machine::{BANK_SIZE, Devices, State};
use uxnc_runtime::ports::{self, Read, Write};

pub struct Mock {
    dialect: Dialect,
    /// For each access: its port, and a digest of what a device could see then.
    pub traffic: Vec<(u8, u64)>,
}

impl Mock {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, traffic: Vec::new() }
    }

    fn observe(&mut self, state: &State, port: u8, pointers: Option<[u8; 2]>) {
        let mut digest = rustc_hash::FxHasher::default();
        let sprite = &state.banks()[usize::from(state.registers[2] as u16)..][..8];
        (state.ports, state.registers, sprite, &state.memory()[..32], pointers).hash(&mut digest);
        self.traffic.push((port, digest.finish()));
    }
}

impl Devices for Mock {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        self.observe(state, port, None);
        (self.traffic.len() as u8).wrapping_mul(37) ^ port
    }

    fn write(&mut self, state: &mut State, port: u8) {
        let (kind, byte) = (ports::write(self.dialect, port), state.ports[usize::from(port)]);
        self.observe(
            state,
            port,
            (kind == Write::Machine).then(|| state.stacks.each_ref().map(|stack| stack.pointer())),
        );
        match (kind, ports::read(self.dialect, port)) {
            (Write::Machine, Read::Pointer(side)) => state.stacks[side].set_pointer(byte),
            (Write::Machine, _) => state.halt = port == 0x0f,
            // Stores the byte in the device's first port at the address that this port ends.
            (Write::Memory, _) => {
                let (address, value) =
                    (usize::from(state.port_short(port & !1)), state.ports[usize::from(port & 0xf0)]);
                state.banks_mut(address..BANK_SIZE.min(address + 1)).fill(value);
            }
            // Drawing moves the Screen's registers.
            _ if port & 0xfe == 0x2e => state.registers[0] += 8,
            _ => {}
        }
    }
}
