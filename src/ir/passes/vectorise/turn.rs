//! One turn of a loop, read as a straight line of loads and stores, and when several such turns are independent.

use crate::ir::passes::Facts;
use crate::ir::passes::loops::progress::{Progress, Progression};
use crate::ir::passes::loops::room::Room;
use crate::ir::passes::loops::{Exit, Inner};
use crate::ir::{Binary, Effect, End, Function, Inst, Place, Value, Values};
use uxnc_runtime::isa::Width;

/// Each pair of them may cost a test.
const MOST_ACCESSES: usize = 12;

pub struct Turn {
    /// For how long no way out is taken, other than `last_test`.
    pub length: Room,
    /// For how long no address wraps or meets a guard.
    pub room: Room,
    /// A way out after which the turn does nothing more, and for how long it is not taken.
    pub last_test: Option<(Exit, Room)>,
    /// Its loads and stores of memory, in order.
    pub accesses: Vec<Access>,
    /// The stores that go to the same variable or stack slot in every turn. Only the last turn need make them.
    pub fixed_stores: Vec<Inst>,
    pub descends: bool,
}

#[derive(Clone, Copy)]
pub struct Access {
    pub pc: u16,
    pub address: Progression,
    /// The result of a load, or what a store is given.
    pub value: Value,
    pub width: Width,
    pub is_store: bool,
    /// Whether it goes from element to element, rather than staying in one place.
    pub moves: bool,
}

impl Turn {
    /// `None` unless each test can be foreseen, and the addresses that move all go one way without gaps.
    pub fn read(function: &mut Function, facts: &Facts, inner: &Inner, progress: &mut Progress) -> Option<Self> {
        let (exits, guarded) = (inner.exits(function), facts.guarded_in(function));
        let Function { values, blocks, .. } = function;
        let (length, room) = (Room::new(values), Room::new(values));
        let mut turn =
            Self { length, room, last_test: None, accesses: Vec::new(), fixed_stores: Vec::new(), descends: false };
        let mut id = inner.header;
        loop {
            let block = &blocks[id];
            if !block.insts.is_empty() || !matches!(block.end, End::Jump(..)) {
                turn.go_past_last_test(values);
            }
            for inst in &block.insts {
                turn.add(values, progress, inst)?;
            }
            id = match block.end {
                End::Jump(next, _) if next == inner.header => break,
                End::Jump(next, ref args) if args.is_empty() => next,
                End::Guard { address, width, clear, .. } => {
                    let address = turn.room.follow(values, progress, address)?;
                    turn.room.keep_clear(values, address, width, &guarded);
                    clear
                }
                End::Branch { yes, no, .. } => {
                    let (&exit, mut room) = (exits.iter().find(|exit| exit.block == id)?, Room::new(values));
                    room.keep(values, progress, exit.condition, exit.stays_if)?;
                    turn.last_test = Some((exit, room));
                    if exit.stays_if { yes } else { no }
                }
                _ => return None,
            };
            if !inner.contains(id) {
                return None;
            }
        }

        let mut directions = turn.accesses.iter().filter(|each| each.moves).map(|each| each.address.descends(values));
        turn.descends = directions.next()?;
        (directions.all(|other| other == turn.descends) && turn.accesses.len() <= MOST_ACCESSES).then_some(turn)
    }

    /// Shrinks the room to where doing each access for so many turns at once gives what one turn after another does.
    pub fn keep_independent(&self, values: &mut Values, room: &mut Room, lanes: u16) {
        for (index, earlier) in self.accesses.iter().enumerate() {
            for later in self.accesses[index + 1..].iter().filter(|later| earlier.is_store || later.is_store) {
                let are_fixed_stores = [earlier, later].iter().all(|each| each.is_store && !each.moves);
                if earlier.moves && later.moves && earlier.width == later.width {
                    let is_safe = self.is_not_just_ahead(values, later, earlier, lanes);
                    room.require(values, is_safe);
                } else if !are_fixed_stores {
                    room.keep_disjoint(values, (earlier.address, earlier.width), (later.address, later.width));
                }
            }
        }
    }

    /// A flag. If `later` were ahead by less than a round, `earlier` would get to its bytes first in a sweep, though in
    /// the loop it comes to them only in a following turn.
    fn is_not_just_ahead(&self, values: &mut Values, later: &Access, earlier: &Access, lanes: u16) -> Value {
        let (front, back) = if self.descends { (earlier, later) } else { (later, earlier) };
        let lead = values.difference(front.address.start, back.address.start);
        let lead_less_one = values.with(Binary::Sub, lead, 1);
        let least = values.short(lanes * later.width.bytes() as u16 - 1);
        values.at_most(least, lead_less_one)
    }

    /// Counts the last test like any other.
    pub fn go_past_last_test(&mut self, values: &mut Values) {
        if let Some((_, until_exit)) = self.last_test.take() {
            self.length = until_exit.within(values, &self.length);
        }
    }

    fn add(&mut self, values: &mut Values, progress: &mut Progress, inst: &Inst) -> Option<()> {
        let (address, value, is_store) = match inst.effect {
            Effect::Load { result, place: Place::Memory(address) } => (address, result, false),
            Effect::Store { place: Place::Memory(address), value } => (address, value, true),
            Effect::Store { place: Place::Ring { .. }, .. } => {
                self.fixed_stores.push(inst.clone());
                return Some(());
            }
            _ => return None,
        };
        let (address, width) = (self.room.follow(values, progress, address)?, values.ty(value).width());
        let (pace, moves) = (address.pace(values), !address.stands_still(values));
        if moves {
            values.as_constant(pace).filter(|&pace| usize::from(pace) == width.bytes())?;
            self.room.keep_under(values, address, u16::MAX - (width.bytes() as u16 - 1));
        } else if is_store {
            self.fixed_stores.push(inst.clone());
        }
        self.accesses.push(Access { pc: inst.pc, address, value, width, is_store, moves });
        Some(())
    }
}
