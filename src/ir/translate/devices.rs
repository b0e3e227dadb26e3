//! `DEI` and `DEO`. A constant port gets just what the port map says that it needs.

use super::{Path, Translator};
use crate::ir::{Binary, Effect, Place, Type, Value};
use uxnc_runtime::abi::{Handler, Reason};
use uxnc_runtime::isa::Width;
use uxnc_runtime::ports::{self, Read, Register, Write};

/// Every port that sees the stacks is below this one.
const FIRST_ORDINARY_PORT: u16 = 0x10;

impl Translator<'_> {
    /// Leaves if writing the port might need the stacks, which are not in memory.
    pub(super) fn check_written_port(&mut self, width: Width, port: Value) -> Path {
        self.check_computed_port(width, port);
        let ports = self.ports(width, port);
        if ports.into_iter().any(|port| self.known_write(port) == Some(Write::Machine)) {
            return Err(self.give_up());
        }
        Ok(())
    }

    /// Leaves if a port that is not known here turns out to be one that may see the stacks.
    pub(super) fn check_computed_port(&mut self, width: Width, port: Value) {
        for port in self.ports(width, port) {
            if self.constant_port(port).is_none() {
                let is_special = self.values().with(Binary::Less, port, FIRST_ORDINARY_PORT);
                self.leave_if(is_special, Reason::Interpret, self.pc);
            }
        }
    }

    pub(super) fn input(&mut self, width: Width, port: Value) -> Value {
        let [first, second] = self.ports(width, port)[..] else { return self.input_byte(port) };
        match (self.known_read(first), self.known_read(second)) {
            (Some(Read::Plain), Some(Read::Plain)) if self.are_adjacent(first, second) => {
                self.load(Type::Short, Place::Port(first))
            }
            (Some(Read::Register(register)), _) if self.starts(register, first) => {
                self.load(Type::Short, Place::Register(register))
            }
            _ => {
                let (high, low) = (self.input_byte(first), self.input_byte(second));
                self.values().join(high, low)
            }
        }
    }

    pub(super) fn output(&mut self, port: Value, value: Value) {
        let width = self.values().ty(value).width();
        let ports = self.ports(width, port);
        let mut has_disturbed = self.values().byte(0);
        match (self.known_write(port), &ports[..]) {
            (Some(Write::Register(register)), &[first, _]) if self.starts(register, first) => {
                self.store(Place::Port(port), value);
                self.store(Place::Register(register), value);
            }
            // Two bytes go in one store if nothing happens between them.
            (Some(Write::Plain), &[first, second]) if self.are_adjacent(first, second) => {
                self.store(Place::Port(port), value);
                has_disturbed = self.act(second);
            }
            _ => {
                for (port, byte) in ports.into_iter().zip(self.bytes(value)) {
                    self.store(Place::Port(port), byte);
                    let disturbs = self.act(port);
                    has_disturbed = self.values().binary(Binary::Or, has_disturbed, disturbs);
                }
            }
        }
        self.leave_if(has_disturbed, Reason::Resume, self.pc.wrapping_add(1));
    }

    fn input_byte(&mut self, port: Value) -> Value {
        match self.known_read(port) {
            Some(Read::Plain) => self.load(Type::Byte, Place::Port(port)),
            Some(Read::Register(register)) => {
                let whole = self.load(Type::Short, Place::Register(register));
                if self.starts(register, port) { self.values().high(whole) } else { self.values().low(whole) }
            }
            Some(Read::Pointer(side)) => self.pointer(side),
            Some(Read::Action) | None => self.call_device(Handler::Read, port),
        }
    }

    /// Does what follows from the byte just stored in a port. The result is non-zero if that may have changed code.
    fn act(&mut self, port: Value) -> Value {
        match self.known_write(port) {
            Some(Write::Plain) => {}
            Some(Write::Register(register)) => self.reload(register),
            Some(Write::Action(handler)) => drop(self.call_device(handler, port)),
            Some(Write::Memory | Write::Machine) | None => return self.call_device(Handler::Write, port),
        }
        self.values().byte(0)
    }

    /// The port of each byte of an access.
    fn ports(&mut self, width: Width, port: Value) -> Vec<Value> {
        if width == Width::Byte {
            return vec![port];
        }
        let (carry, values) = (u16::from(self.isa.port_carry_mask()), self.values());
        let (device, stepped) = (values.with(Binary::And, port, !carry), values.with(Binary::Add, port, 1));
        let stepped = values.with(Binary::And, stepped, carry);
        vec![port, values.binary(Binary::Or, stepped, device)]
    }

    fn constant_port(&self, port: Value) -> Option<u8> {
        self.function.values.as_constant(port).map(|port| port as u8)
    }

    fn known_read(&self, port: Value) -> Option<Read> {
        Some(ports::read(self.isa.dialect, self.constant_port(port)?))
    }

    fn known_write(&self, port: Value) -> Option<Write> {
        Some(ports::write(self.isa.dialect, self.constant_port(port)?))
    }

    /// Whether the second port of a short is known not to have wrapped.
    fn are_adjacent(&self, first: Value, second: Value) -> bool {
        matches!((self.constant_port(first), self.constant_port(second)), (Some(first), Some(second)) if first < second)
    }

    fn starts(&self, register: Register, port: Value) -> bool {
        self.constant_port(port) == Some(register.port())
    }

    fn reload(&mut self, register: Register) {
        let [high, low] = [register.port(), register.port() + 1].map(|port| {
            let port = self.values().byte(port);
            self.load(Type::Byte, Place::Port(port))
        });
        let value = self.values().join(high, low);
        self.store(Place::Register(register), value);
    }

    fn call_device(&mut self, handler: Handler, port: Value) -> Value {
        let result = self.values().opaque(Type::Byte);
        self.emit(Effect::Device { result, handler, port });
        result
    }
}
