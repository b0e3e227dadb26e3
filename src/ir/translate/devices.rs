//! `DEI` and `DEO`. A constant port gets just what the port map says that it needs.

use super::{Path, Translator};
use crate::ir::{Binary, Effect, Place, Type, Value};
use std::ops::RangeInclusive;
use uxnc_runtime::abi::{Handler, Reason};
use uxnc_runtime::isa::{Side, Width};
use uxnc_runtime::ports::{self, Read, Register, Write};

impl Translator<'_> {
    /// Takes a side exit if writing the port might need the stacks, which are not in memory.
    pub(super) fn check_written_port(&mut self, width: Width, port: Value) -> Path {
        if self.pointer_set_in_place(width, port).is_some() {
            return Ok(());
        }
        let dialect = self.isa.dialect;
        let needs_stacks = |port| ports::write(dialect, port) == Write::Machine;
        for port in self.ports(width, port) {
            match self.constant_port(port) {
                Some(port) if needs_stacks(port) => return Err(self.exit_to_interpreter()),
                Some(_) => {}
                None => self.exit_for_ports(port, needs_stacks),
            }
        }
        Ok(())
    }

    /// Takes a side exit if a computed port turns out to be a stack's pointer.
    pub(super) fn check_read_port(&mut self, width: Width, port: Value) {
        let dialect = self.isa.dialect;
        for port in self.ports(width, port) {
            if self.constant_port(port).is_none() {
                self.exit_for_ports(port, |port| matches!(ports::read(dialect, port), Read::Pointer(_)));
            }
        }
    }

    /// Takes a side exit if the port is a special one. Those lie in a few runs, and each run takes one test.
    fn exit_for_ports(&mut self, port: Value, is_special: impl Fn(u8) -> bool) {
        let special: Vec<u8> = self.possible_ports(port).filter(|&port| is_special(port)).collect();
        let values = self.values();
        let mut is_one_of_them = values.byte(0);
        for run in special.chunk_by(|a, b| a + 1 == *b) {
            let (distance, length) = (values.with(Binary::Sub, port, run[0].into()), run.len() as u16);
            let is_in_run = values.with(Binary::Less, distance, length);
            is_one_of_them = values.binary(Binary::Or, is_one_of_them, is_in_run);
        }
        self.exit_if(is_one_of_them, Reason::Interpret, self.pc);
    }

    /// The stack whose pointer this write sets, if native code can do the write. A routine cannot, as its top is fixed.
    fn pointer_set_in_place(&self, width: Width, port: Value) -> Option<Side> {
        let Some(Read::Pointer(side)) = self.known_read(port) else { return None };
        let sets_pointer = self.known_write(port) == Some(Write::Machine);
        (sets_pointer && width == Width::Byte && !self.is_routine()).then_some(side)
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
        if let Some(side) = self.pointer_set_in_place(width, port) {
            self.store(Place::Port(port), value);
            return self.hand_over_stack(side, |this| {
                this.call_device(Handler::Write, port);
            });
        }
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
                for (port, byte) in ports.into_iter().zip(self.values().bytes_of(value)) {
                    self.store(Place::Port(port), byte);
                    let disturbs = self.act(port);
                    has_disturbed = self.values().binary(Binary::Or, has_disturbed, disturbs);
                }
            }
        }
        self.exit_if(has_disturbed, Reason::Resume, self.pc.wrapping_add(1));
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

    fn possible_ports(&self, port: Value) -> RangeInclusive<u8> {
        let bounds = self.function.values.bounds(port);
        bounds.min as u8..=bounds.max as u8
    }

    /// What reading a port does. For a computed port that is known only if every port within its bounds is plain.
    fn known_read(&self, port: Value) -> Option<Read> {
        let read = |port| ports::read(self.isa.dialect, port);
        let is_plain = || self.possible_ports(port).all(|port| read(port) == Read::Plain);
        self.constant_port(port).map(read).or_else(|| is_plain().then_some(Read::Plain))
    }

    fn known_write(&self, port: Value) -> Option<Write> {
        let write = |port| ports::write(self.isa.dialect, port);
        let is_plain = || self.possible_ports(port).all(|port| write(port) == Write::Plain);
        self.constant_port(port).map(write).or_else(|| is_plain().then_some(Write::Plain))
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
