//! Breakpoints and watchpoints.

use super::condition::Condition;
use super::place::{Place, Space};
use super::timeline::{Executed, Timeline};
use uxnc_runtime::isa::Op;

#[derive(Default)]
pub struct Points {
    list: Vec<Point>,
    last_number: u32,
}

pub struct Point {
    pub number: u32,
    pub trigger: Trigger,
    pub condition: Option<Condition>,
}

pub enum Trigger {
    /// The instruction at that address is next.
    Reach(u16),
    /// The place changes. A port need only be written.
    Watch { place: Place, seen: Vec<u8> },
}

pub enum Hit {
    Breakpoint(u32),
    /// There is no `writer` if an event made the change.
    Watchpoint {
        number: u32,
        place: Place,
        old: Vec<u8>,
        new: Vec<u8>,
        writer: Option<u16>,
    },
}

impl Trigger {
    pub fn watch(place: Place) -> Self {
        Self::Watch { place, seen: Vec::new() }
    }
}

impl Points {
    /// Returns its number.
    pub fn add(&mut self, trigger: Trigger, condition: Option<Condition>) -> u32 {
        self.last_number += 1;
        self.list.push(Point { number: self.last_number, trigger, condition });
        self.last_number
    }

    /// Returns whether there was one of that number.
    pub fn remove(&mut self, number: u32) -> bool {
        self.list.extract_if(.., |point| point.number == number).count() > 0
    }

    pub fn clear(&mut self) {
        self.list.clear();
    }

    pub fn iter(&self) -> impl Iterator<Item = &Point> {
        self.list.iter()
    }

    /// Takes what the watched places now hold as unchanged.
    pub fn look(&mut self, timeline: &Timeline) {
        for point in &mut self.list {
            if let Trigger::Watch { place, seen } = &mut point.trigger {
                *seen = place.bytes(timeline).collect();
            }
        }
    }

    pub fn breakpoint_at(&self, timeline: &Timeline) -> Option<Hit> {
        let pc = timeline.position().pc?;
        let is_here = |point: &&Point| matches!(point.trigger, Trigger::Reach(address) if address == pc);
        let point = self.list.iter().filter(is_here).find(|point| holds(&point.condition, timeline))?;
        Some(Hit::Breakpoint(point.number))
    }

    /// Must be asked after every advance, to keep up with the changes.
    pub fn watchpoint_after(&mut self, timeline: &Timeline, executed: Option<Executed>) -> Option<Hit> {
        let mut first = None;
        for Point { number, trigger, condition } in &mut self.list {
            let Trigger::Watch { place, seen } = trigger else { continue };
            let has_changed = || may_change(place, executed) && !place.bytes(timeline).eq(seen.iter().copied());
            if !is_port_written(place, executed) && !has_changed() {
                continue;
            }
            let old = std::mem::replace(seen, place.bytes(timeline).collect());
            if first.is_none() && holds(condition, timeline) {
                let writer = executed.filter(|executed| executed.instr.op != Op::Brk).map(|executed| executed.pc);
                first = Some(Hit::Watchpoint { number: *number, place: place.clone(), old, new: seen.clone(), writer });
            }
        }
        first
    }
}

fn holds(condition: &Option<Condition>, timeline: &Timeline) -> bool {
    condition.as_ref().is_none_or(|condition| condition.holds(timeline))
}

/// Spares comparing a large buffer after each instruction.
fn may_change(place: &Place, executed: Option<Executed>) -> bool {
    let may_write_memory = |op: Op| op.is_store() || matches!(op, Op::Deo | Op::Brk);
    place.space != Space::Memory || executed.is_none_or(|executed| may_write_memory(executed.instr.op))
}

fn is_port_written(place: &Place, executed: Option<Executed>) -> bool {
    let Some(Executed { port: Some(port), instr, .. }) = executed else { return false };
    let (written, watched) = (usize::from(port), usize::from(place.start));
    place.space == Space::Ports && written < watched + place.size && watched < written + instr.width().bytes()
}
