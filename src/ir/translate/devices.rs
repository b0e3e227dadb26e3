//! `DEI` and `DEO`. A constant port gets just what the port map says that it needs.

use super::{Ended, Translator};
use crate::ir::{Binary, Effect, Place, Type, Value};
use uxnc_runtime::abi::{Handler, Reason};
use uxnc_runtime::isa::{Instr, Op, Width};
use uxnc_runtime::ports::{self, Read, Register, Write};

/// Every port that sees the stacks is below this one.
const FIRST_ORDINARY_PORT: u16 = 0x10;

impl Translator<'_> {
    /// Leaves if the port needs stacks that are not in memory.
    pub(super) fn check_port(&mut self, instr: Instr, port: Value) -> Result<(), Ended> {
        let dialect = self.isa.dialect;
        for port in self.ports(instr.width(), port) {
            let Some(port) = self.constant_port(port) else {
                let is_special = self.values().with(Binary::Less, port, FIRST_ORDINARY_PORT);
                self.leave_if(is_special, Reason::Interpret, self.pc);
                continue;
            };
            let is_special = match instr.op {
                Op::Dei => matches!(ports::read(dialect, port), Read::Pointer(_)) && self.contract.is_some(),
                _ => ports::write(dialect, port) == Write::Machine,
            };
            if is_special {
                return Err(self.give_up());
            }
        }
        Ok(())
    }

    pub(super) fn input(&mut self, width: Width, port: Value) -> Value {
        let ports = self.ports(width, port);
        let reads: Vec<_> =
            ports.iter().map(|&port| self.constant_port(port).map(|p| (p, ports::read(self.isa.dialect, p)))).collect();
        match reads[..] {
            [Some((first, Read::Plain)), Some((second, Read::Plain))] if first < second => {
                return self.load(Type::Short, Place::Port(port));
            }
            [Some((first, Read::Register(register))), Some(_)] if first == register.port() => {
                return self.load(Type::Short, Place::Register(register));
            }
            _ => {}
        }
        let read_byte = |(port, read)| match read {
            Some((_, Read::Plain)) => self.load(Type::Byte, Place::Port(port)),
            Some((number, Read::Register(register))) => {
                let whole = self.load(Type::Short, Place::Register(register));
                if number == register.port() { self.values().high(whole) } else { self.values().low(whole) }
            }
            Some((_, Read::Pointer(side))) => self.pointer(side),
            Some((_, Read::Action)) | None => self.call_device(Handler::Read, port),
        };
        match ports.into_iter().zip(reads).map(read_byte).collect::<Vec<_>>()[..] {
            [high, low] => self.values().join(high, low),
            ref bytes => bytes[0],
        }
    }

    pub(super) fn output(&mut self, port: Value, value: Value) {
        let width = self.values().ty(value).width();
        let ports = self.ports(width, port);
        let write = |&port| self.constant_port(port).map(|port| (port, ports::write(self.isa.dialect, port)));
        let writes: Vec<_> = ports.iter().map(write).collect();
        // Two bytes go in one store if nothing happens between them.
        let stores = match writes[..] {
            [Some((first, Write::Plain)), Some((second, write))] if first < second => {
                vec![(port, value, ports[1], Some(write))]
            }
            [Some((first, Write::Register(register))), Some(_)] if first == register.port() => {
                self.emit(Effect::Store { place: Place::Port(port), value });
                return self.emit(Effect::Store { place: Place::Register(register), value });
            }
            _ => {
                let bytes = if width == Width::Short {
                    vec![self.values().high(value), self.values().low(value)]
                } else {
                    vec![value]
                };
                let stores = ports.into_iter().zip(bytes).zip(writes);
                stores.map(|((port, byte), write)| (port, byte, port, write.map(|(_, write)| write))).collect()
            }
        };
        let mut has_disturbed = self.values().byte(0);
        for (port, value, acting_port, write) in stores {
            self.emit(Effect::Store { place: Place::Port(port), value });
            match write {
                Some(Write::Plain) => {}
                Some(Write::Register(register)) => self.reload(register),
                Some(Write::Action(handler)) => drop(self.call_device(handler, acting_port)),
                Some(Write::Memory | Write::Machine) | None => {
                    let disturbed = self.call_device(Handler::Write, acting_port);
                    has_disturbed = self.values().binary(Binary::Or, has_disturbed, disturbed);
                }
            }
        }
        self.leave_if(has_disturbed, Reason::Resume, self.pc.wrapping_add(1));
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

    fn reload(&mut self, register: Register) {
        let [high, low] = [register.port(), register.port() + 1].map(|port| {
            let port = self.values().byte(port);
            self.load(Type::Byte, Place::Port(port))
        });
        let value = self.values().join(high, low);
        self.emit(Effect::Store { place: Place::Register(register), value });
    }

    fn call_device(&mut self, handler: Handler, port: Value) -> Value {
        let result = self.values().opaque(Type::Byte);
        self.emit(Effect::Device { result, handler, port });
        result
    }
}
