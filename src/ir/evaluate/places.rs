//! Loads and stores, on the state as the ABI lays it out.

use super::{Call, Checked, Evaluator, Host};
use crate::ir::footprint::Locations;
use crate::ir::{Place, Type, Value};
use smallvec::SmallVec;
use uxnc_runtime::abi::{self, offset};
use uxnc_runtime::isa::{Side, Width};

/// How deep calls go before the native stack counts as used up. It is low, so that tests reach it.
const DEEPEST_CALL: usize = 40;

/// The offset in the state of each byte of a value, most significant first.
type Offsets = SmallVec<[i32; 2]>;

impl<H: Host> Evaluator<'_, H> {
    pub(super) fn load(&mut self, call: &mut Call, place: Place, ty: Type) -> Checked<u32> {
        match place {
            Place::Exhausted => return Ok((self.depth > DEEPEST_CALL).into()),
            Place::Top(side) => return Ok(self.top(side)),
            Place::Pointer { side, top } => {
                let top = call.present_top(side, top)?;
                return Ok(self.byte(offset::origin(side)).wrapping_sub(top as u8).into());
            }
            _ => {}
        }
        let offsets = offsets(call, place, ty)?;
        check_footprint(&call.footprint.reads, place, &offsets)?;
        Ok(self.read(&offsets))
    }

    /// An element of a stream, which does not wrap.
    pub(super) fn load_element(&mut self, call: &Call, address: u16, width: Width) -> Checked<u32> {
        let offsets = element_offsets(&call.footprint.reads, address, width)?;
        Ok(self.read(&offsets))
    }

    pub(super) fn store_element(&mut self, call: &Call, address: u16, width: Width, number: u32) -> Checked<()> {
        if number > width.mask().into() {
            return Err(format!("{number:#x} does not fit its stream"));
        }
        self.write(&element_offsets(&call.footprint.writes, address, width)?, number)
    }

    pub(super) fn store(&mut self, call: &mut Call, place: Place, value: Value) -> Checked<()> {
        let number = call.get(value)?;
        if let Place::Top(side) = place {
            self.set_top(side, number);
            return Ok(());
        }
        let offsets = offsets(call, place, call.function.values.ty(value))?;
        check_footprint(&call.footprint.writes, place, &offsets)?;
        match place {
            Place::Memory(_) | Place::Port(_) if !offsets.is_sorted() => return Err("a stored short wraps".into()),
            // A register is a little-endian `i32`, of which only the low half is loaded.
            Place::Register(register) => {
                let extension = if register.is_signed() && number >= 0x8000 { 0xff } else { 0 };
                self.host.state()[offset::register(register) as usize..][2..4].fill(extension);
            }
            _ => {}
        }
        self.write(&offsets, number)
    }

    /// Whether a store would hit a guard. A `byte` that memory holds already does not.
    pub(super) fn hits_guard(&mut self, address: u32, width: Width, byte: Option<u32>) -> bool {
        let is_guarded = (0..width.bytes() as i32).any(|index| self.byte(offset::GUARDS + address as i32 + index) != 0);
        (is_guarded || self.host.raises_false_alarm(address))
            && byte != Some(self.byte(offset::MEMORY + address as i32).into())
    }

    pub(super) fn top(&mut self, side: Side) -> u32 {
        i64::from_le_bytes(std::array::from_fn(|index| self.byte(offset::top(side) + index as i32))) as u32
    }

    pub(super) fn set_top(&mut self, side: Side, top: u32) {
        self.host.state()[offset::top(side) as usize..][..8].copy_from_slice(&i64::from(top as i32).to_le_bytes());
    }

    fn read(&mut self, offsets: &Offsets) -> u32 {
        offsets.iter().fold(0, |number, &offset| number << 8 | u32::from(self.byte(offset)))
    }

    fn write(&mut self, offsets: &Offsets, number: u32) -> Checked<()> {
        for (&offset, byte) in offsets.iter().rev().zip(number.to_le_bytes()) {
            let address = offset - offset::MEMORY;
            if address >= 0 && self.is_assumed(address) && self.byte(offset) != byte {
                return Err(format!("a store to {address:04x} changes a byte that a live unit assumed"));
            }
            self.host.state()[offset as usize] = byte;
        }
        Ok(())
    }

    fn is_assumed(&mut self, address: i32) -> bool {
        self.byte(offset::GUARDS + address) & abi::ASSUMED != 0
    }

    fn byte(&mut self, offset: i32) -> u8 {
        self.host.state()[offset as usize]
    }
}

fn offsets(call: &mut Call, place: Place, ty: Type) -> Checked<Offsets> {
    let indices = 0..ty.width().bytes() as i32;
    let mut wrapping = |start: i32, size: i32, index: Value| -> Checked<Offsets> {
        let first = call.get(index)? as i32;
        if first >= size {
            return Err(format!("{first:#x} is outside its place"));
        }
        Ok(indices.clone().map(|index| start + (first + index) % size).collect())
    };
    match place {
        Place::Memory(address) => wrapping(offset::MEMORY, 0x10000, address),
        Place::ZeroPage(address) => wrapping(offset::MEMORY, 0x100, address),
        Place::Port(port) => wrapping(offset::PORTS, 0x100, port),
        Place::Register(register) => Ok([1, 0].map(|index| offset::register(register) + index).into()),
        Place::Ring { side, top, depth } => {
            let first = call.present_top(side, top)? as i32 - 1 - depth;
            if !indices.clone().all(|index| (0..0x100).contains(&(first - index))) {
                return Err(format!("slot {first} is outside the ring"));
            }
            Ok(indices.map(|index| offset::ring(side) + first - index).collect())
        }
        Place::Top(_) | Place::Pointer { .. } | Place::Exhausted => Err("the place is not made of bytes".into()),
    }
}

fn element_offsets(reach: &Locations, address: u16, width: Width) -> Checked<Offsets> {
    let addresses = (address..=u16::MAX).take(width.bytes());
    if !addresses.clone().all(|address| reach.memory.contains(address)) {
        return Err("a stream is outside the function's footprint".into());
    }
    Ok(addresses.map(|address| offset::MEMORY + i32::from(address)).collect())
}

fn check_footprint(reach: &Locations, place: Place, offsets: &Offsets) -> Checked<()> {
    let is_inside = match place {
        Place::Memory(_) | Place::ZeroPage(_) => {
            offsets.iter().all(|at| reach.memory.contains((at - offset::MEMORY) as u16))
        }
        Place::Port(_) => offsets.iter().all(|at| reach.ports.contains((at - offset::PORTS) as u16)),
        Place::Register(register) => reach.ports.contains(register.port().into()),
        Place::Ring { .. } | Place::Top(_) | Place::Pointer { .. } | Place::Exhausted => true,
    };
    if is_inside { Ok(()) } else { Err("an access is outside the function's footprint".into()) }
}
