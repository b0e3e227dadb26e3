//! The memory cache: a load whose value is already at hand is not done again, even in the next turn of a loop.
//!
//! Stores always go to memory, so nothing needs writing back. A store through a pointer makes the cache forget whatever
//! it might overlap, except that inside a loop a variable can be *pinned*: such stores look at the guard map anyway, so
//! guarding the variable makes one that would hit it leave native code first.

use super::simplify::Rewriter;
use super::{Binary, BlockId, Effect, Function, Guards, Inst, Place, Value, Values};
use crate::analysis::{Cfg, Dominance, span};
use std::cmp::Reverse;
use uxnc_runtime::isa::Width;

/// More than this would be spilled, which is no better than loading them.
const MOST_CELLS: usize = 16;
const MOST_CARRIED: usize = 8;

/// A byte or short of memory, at a constant distance from a computed address or from zero.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Cell {
    base: Option<Value>,
    offset: u16,
    width: Width,
}

/// The most recently used comes last.
type Cache = Vec<(Cell, Value)>;

pub fn cache_memory(function: &mut Function, guards: &Guards) {
    let (cfg, count) = (function.cfg(), function.blocks.len());
    let mut pass = Pass {
        function,
        guards,
        cfg: &cfg,
        dominance: cfg.dominance(),
        rewriter: Rewriter::new(None),
        at_end: vec![Cache::new(); count],
        carried: vec![Vec::new(); count],
        in_loop: vec![false; count],
    };
    for &block in &cfg.order {
        let mut cache = pass.at_start(block);
        pass.run(block, &mut cache);
        pass.at_end[block] = cache;
    }
    for &header in &cfg.order {
        for cell in pass.carried[header].clone() {
            cfg.latches(header).for_each(|latch| pass.pass_on(latch, cell));
        }
    }
    // The rest of each block was rewritten on the way.
    for &block in &cfg.order {
        pass.rewriter.rewrite(&mut pass.function.values, pass.function.blocks[block].end.operands());
    }
}

struct Pass<'a> {
    function: &'a mut Function,
    guards: &'a Guards,
    cfg: &'a Cfg,
    dominance: Dominance,
    rewriter: Rewriter<'a>,
    at_end: Vec<Cache>,
    /// The cells that each loop header takes as parameters.
    carried: Vec<Vec<Cell>>,
    in_loop: Vec<bool>,
}

impl Pass<'_> {
    fn at_start(&mut self, block: BlockId) -> Cache {
        let earlier = |from: &BlockId| !self.cfg.is_back_edge(*from, block);
        let sources: Vec<BlockId> = self.cfg.predecessors[block].iter().copied().filter(earlier).collect();
        let is_header = self.cfg.is_loop_header(block);
        let cells = match sources[..] {
            [] => return Cache::new(),
            [only] if !is_header => return self.at_end[only].clone(),
            _ if is_header => self.choose_carried(block, &sources),
            _ => self.shared_cells(&sources),
        };
        let enter = |cell: Cell| {
            let held: Vec<_> =
                sources.iter().map(|&from| find(&mut self.function.values, &self.at_end[from], cell)).collect();
            if let Some(value) = held[0].filter(|_| !is_header && held.iter().all(|&value| value == held[0])) {
                return (cell, value);
            }
            sources.iter().for_each(|&from| self.pass_on(from, cell));
            let param = self.function.values.opaque(cell.width.into());
            self.function.blocks[block].params.push(param);
            (cell, param)
        };
        cells.into_iter().map(enter).collect()
    }

    /// Adds a cell's value to the jump at the end of `block`, loading it there if it is not at hand.
    fn pass_on(&mut self, block: BlockId, cell: Cell) {
        let Function { values, blocks, .. } = &mut *self.function;
        let value = find(values, &self.at_end[block], cell).unwrap_or_else(|| {
            let offset = values.short(cell.offset);
            let address = cell.base.map_or(offset, |base| values.binary(Binary::Add, base, offset));
            let (result, pc) = (values.opaque(cell.width.into()), blocks[block].end_pc);
            blocks[block].insts.push(Inst { pc, effect: Effect::Load { result, place: Place::Memory(address) } });
            result
        });
        self.function.arguments(block).push(value);
    }

    /// The cells that every path has, or that only rare paths would have to load.
    fn shared_cells(&self, sources: &[BlockId]) -> Vec<Cell> {
        let blocks = &self.function.blocks;
        let heaviest = *sources.iter().max_by_key(|&&from| blocks[from].weight).expect("a join has sources");
        let has = |from: BlockId, cell: &Cell| self.at_end[from].iter().any(|(other, _)| other == cell);
        let is_rare = |from: BlockId| blocks[from].weight * 8 < blocks[heaviest].weight;
        let is_shared =
            |cell: &Cell| sources.iter().all(|&from| has(from, cell) || (cell.base.is_none() && is_rare(from)));
        self.at_end[heaviest].iter().map(|&(cell, _)| cell).filter(is_shared).collect()
    }

    /// The cells that a loop loads most, of those that it would seldom have to forget.
    fn choose_carried(&mut self, header: BlockId, sources: &[BlockId]) -> Vec<Cell> {
        let Function { values, blocks, .. } = &mut *self.function;
        let mut loads: Vec<(Cell, u64)> = Vec::new();
        // What spoils the cache, and how often: a store, or with `None` a call.
        let mut spoilers: Vec<(Option<Cell>, u64)> = Vec::new();
        for block in self.cfg.loop_body(header) {
            self.in_loop[block] = true;
            let weight = if blocks[block].is_cold { 0 } else { blocks[block].weight + 1 };
            for inst in &blocks[block].insts {
                match inst.effect {
                    Effect::Load { result, place: Place::Memory(address) } => {
                        let cell = Cell::at(values, address, result);
                        match loads.iter_mut().find(|(other, _)| *other == cell) {
                            Some((_, total)) => *total += weight,
                            None => loads.push((cell, weight)),
                        }
                    }
                    Effect::Store { place: Place::Memory(address), value } => {
                        spoilers.push((Some(Cell::at(values, address, value)), weight));
                    }
                    Effect::Device { .. } | Effect::Call { .. } | Effect::CallUnit { .. } => {
                        spoilers.push((None, weight))
                    }
                    _ => {}
                }
            }
        }
        let has_one_entry = self.cfg.latches(header).all(|latch| self.dominance.dominates(header, latch));
        let turns = blocks[header].weight + 1;
        loads.retain(|&(cell, uses)| {
            let spoils = |store: Cell| {
                store.base != cell.base && may_overlap(values, store, cell) && !self.guards.can_pin(store, cell)
            };
            let spoiled: u64 = spoilers.iter().filter(|(by, _)| by.is_none_or(spoils)).map(|(_, weight)| weight).sum();
            // A computed base is at hand before the loop, and the same all through it, if the cache has it there.
            let is_known = |&from: &BlockId| self.at_end[from].iter().any(|(other, _)| other.base == cell.base);
            spoiled.min(turns) * 2 < uses && (cell.base.is_none() || (has_one_entry && sources.iter().all(is_known)))
        });
        loads.sort_by_key(|&(cell, uses)| Reverse((uses, cell.width)));
        let mut carried: Vec<Cell> = Vec::new();
        for (cell, _) in loads {
            if carried.len() < MOST_CARRIED
                && !carried.iter().any(|&other| other.base == cell.base && may_overlap(values, other, cell))
            {
                carried.push(cell);
            }
        }
        self.carried[header] = carried.clone();
        carried
    }

    fn run(&mut self, block: BlockId, cache: &mut Cache) {
        let mut insts = std::mem::take(&mut self.function.blocks[block].insts);
        insts.retain_mut(|inst| {
            let values = &mut self.function.values;
            self.rewriter.rewrite(values, inst.effect.operands());
            match inst.effect {
                Effect::Load { result, place: Place::Memory(address) } => {
                    let cell = Cell::at(values, address, result);
                    if let Some(value) = find(values, cache, cell) {
                        self.rewriter.replace(result, value);
                        return false;
                    }
                    remember(cache, cell, result);
                }
                Effect::Store { place: Place::Memory(address), value } => {
                    let cell = Cell::at(values, address, value);
                    self.store(block, cache, cell, value);
                }
                // A call may write memory, and would cost the cache its registers even if it did not.
                Effect::Device { .. } | Effect::Call { .. } | Effect::CallUnit { .. } => cache.clear(),
                _ => {}
            }
            true
        });
        self.function.blocks[block].insts = insts;
    }

    fn store(&mut self, block: BlockId, cache: &mut Cache, store: Cell, value: Value) {
        let Function { values, pinned, .. } = &mut *self.function;
        cache.retain_mut(|(cell, held)| match cell.position_of(store) {
            Some(position) if store.width < cell.width => {
                let (high, low) = if position == 0 { (value, values.low(*held)) } else { (values.high(*held), value) };
                *held = values.join(high, low);
                true
            }
            _ if !may_overlap(values, store, *cell) => true,
            _ if self.in_loop[block] && self.guards.can_pin(store, *cell) => {
                pinned.extend(cell.addresses());
                true
            }
            _ => false,
        });
        remember(cache, store, value);
    }
}

impl Cell {
    /// The cell that an access to `address` reaches, as wide as `value`.
    fn at(values: &Values, address: Value, value: Value) -> Self {
        let (base, offset) = values.base_and_offset(address);
        Self { base, offset, width: values.ty(value).width() }
    }

    /// How far into this cell `other` starts, if it does.
    fn position_of(self, other: Self) -> Option<u16> {
        let distance = other.offset.wrapping_sub(self.offset);
        (self.base == other.base && usize::from(distance) < self.width.bytes()).then_some(distance)
    }

    fn addresses(self) -> impl Iterator<Item = u16> {
        span(self.offset, self.width.bytes() as u16)
    }

    /// The first and last address that it might cover.
    fn extent(self, values: &Values) -> (u32, u32) {
        let (min, max) = self.base.map_or((0, 0), |base| (values.bounds(base).min, values.bounds(base).max));
        let (first, last) =
            (u32::from(min) + u32::from(self.offset), u32::from(max) + u32::from(self.offset) + self.width as u32);
        if last > 0xffff { (0, 0xffff) } else { (first, last) }
    }
}

impl Guards {
    fn can_pin(&self, store: Cell, variable: Cell) -> bool {
        store.base.is_some() && variable.base.is_none() && variable.addresses().all(|address| self.is_pinnable(address))
    }
}

fn may_overlap(values: &Values, a: Cell, b: Cell) -> bool {
    if a.base == b.base {
        return a.position_of(b).or(b.position_of(a)).is_some();
    }
    let (a, b) = (a.extent(values), b.extent(values));
    a.0 <= b.1 && b.0 <= a.1
}

fn find(values: &mut Values, cache: &Cache, cell: Cell) -> Option<Value> {
    if let Some(&(_, value)) = cache.iter().find(|(other, _)| *other == cell) {
        return Some(value);
    }
    let mut byte = |offset: u16| {
        let byte = Cell { offset, width: Width::Byte, ..cell };
        cache.iter().find_map(|&(other, value)| match (other.width, other.position_of(byte)?) {
            (Width::Byte, _) => Some(value),
            (Width::Short, 0) => Some(values.high(value)),
            (Width::Short, _) => Some(values.low(value)),
        })
    };
    let first = byte(cell.offset)?;
    if cell.width == Width::Byte {
        return Some(first);
    }
    let second = byte(cell.offset.wrapping_add(1))?;
    Some(values.join(first, second))
}

fn remember(cache: &mut Cache, cell: Cell, value: Value) {
    if cache.len() == MOST_CELLS {
        // Variables are likelier to be read again than what a pointer led to.
        cache.remove(cache.iter().position(|(cell, _)| cell.base.is_some()).unwrap_or(0));
    }
    cache.push((cell, value));
}
