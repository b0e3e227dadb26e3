//! What each function may read and write of memory and the ports, together with all that it calls.
//!
//! A footprint may hold too much, but never too little, and the evaluator checks every access against it. It covers the
//! function up to its return or side exit. It leaves out the stacks, which a routine's signature describes.

use super::ranges::Ranges;
use super::{Effect, End, Function, FunctionId, Module, Place, Value, Values, VectorInst, VectorLoop};
use cranelift_entity::PrimaryMap;
use uxnc_runtime::abi::Handler;
use uxnc_runtime::isa::{Dialect, Width};
use uxnc_runtime::ports::{self, Write};

pub type Footprints = PrimaryMap<FunctionId, Footprint>;

#[derive(Clone, Default, PartialEq)]
pub struct Footprint {
    pub reads: Locations,
    pub writes: Locations,
}

#[derive(Clone, Default, PartialEq)]
pub struct Locations {
    pub memory: Ranges,
    /// A Screen register counts as its two ports.
    pub ports: Ranges,
}

impl Module<'_> {
    pub fn footprints(&self) -> Footprints {
        let own: Footprints = self.functions.values().map(|each| Footprint::own(self.isa.dialect, each)).collect();
        let calls = self.call_graph();
        let with_callees = |id| {
            let mut total = Footprint::default();
            for reached in calls.reached_from(id) {
                total.reads.add_all(&own[reached].reads);
                total.writes.add_all(&own[reached].writes);
            }
            total
        };
        self.functions.keys().map(with_callees).collect()
    }
}

impl Footprint {
    /// The function's own accesses, without those of the routines that it calls directly.
    fn own(dialect: Dialect, function: &Function) -> Self {
        let (values, mut own) = (&function.values, Self::default());
        for block in function.cfg().order {
            for inst in &function.blocks[block].insts {
                match inst.effect {
                    Effect::Load { result, place } => own.reads.add(values, place, values.ty(result).width()),
                    Effect::Store { place, value } => own.writes.add(values, place, values.ty(value).width()),
                    Effect::Device { handler, port, .. } => own.add_device(dialect, values, handler, port),
                    Effect::VectorLoop(ref vector_loop) => own.add_vector_loop(values, vector_loop),
                    Effect::CallUnit { .. } => return Self::everything(),
                    Effect::Call { .. } | Effect::MoveTop { .. } | Effect::Stop => {}
                }
            }
            if matches!(function.blocks[block].end, End::Transfer(_)) {
                return Self::everything();
            }
        }
        own
    }

    fn everything() -> Self {
        Self { reads: Locations::everything(), writes: Locations::everything() }
    }

    fn add_vector_loop(&mut self, values: &Values, vector_loop: &VectorLoop) {
        for &inst in &vector_loop.insts {
            let (reach, stream) = match inst {
                VectorInst::Load(stream) => (&mut self.reads, stream),
                VectorInst::Store(stream, _) => (&mut self.writes, stream),
                _ => continue,
            };
            let (first, size) = (values.bounds(stream.first), stream.width.bytes() as u16);
            let travel = values.bounds(vector_loop.iterations).max.saturating_sub(1).saturating_mul(stream.stride);
            let (down, up) = if vector_loop.descends { (travel, 0) } else { (0, travel) };
            // An inner load is taken to go as far as it can.
            let (down, up) = (
                if stream.inner_step < 0 { u16::MAX } else { down },
                if stream.inner_step > 0 { u16::MAX } else { up },
            );
            reach.memory.insert(first.min.saturating_sub(down)..=first.max.saturating_add(up).saturating_add(size - 1));
        }
    }

    /// A device may read anything and write any port. The port map says only which ports never write memory.
    fn add_device(&mut self, dialect: Dialect, values: &Values, handler: Handler, port: Value) {
        self.reads = Locations::everything();
        self.writes.ports.insert(0..=0xff);
        let bounds = values.bounds(port);
        let writes_memory = |port: u16| ports::write(dialect, port as u8) == Write::Memory;
        if handler == Handler::Write && (bounds.min..=bounds.max).any(writes_memory) {
            self.writes.memory.insert(0..=u16::MAX);
        }
    }
}

impl Locations {
    fn everything() -> Self {
        let mut all = Self::default();
        all.memory.insert(0..=u16::MAX);
        all.ports.insert(0..=0xff);
        all
    }

    fn add_all(&mut self, other: &Self) {
        self.memory.add_all(&other.memory);
        self.ports.add_all(&other.ports);
    }

    fn add(&mut self, values: &Values, place: Place, width: Width) {
        let (ranges, index, last) = match place {
            Place::Memory(address) => (&mut self.memory, address, u16::MAX),
            Place::ZeroPage(address) => (&mut self.memory, address, 0x00ff),
            Place::Port(port) => (&mut self.ports, port, 0x00ff),
            Place::Register(register) => {
                let port = u16::from(register.port());
                return self.ports.insert(port..=port + 1);
            }
            Place::Ring { .. } | Place::Top(_) | Place::Pointer { .. } | Place::Exhausted => return,
        };
        let bounds = values.bounds(index);
        ranges.insert(bounds.min..=bounds.max);
        if width == Width::Short {
            let second = if bounds.max >= last { 0 } else { bounds.max + 1 };
            ranges.insert(second..=second);
        }
    }
}
