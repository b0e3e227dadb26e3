//! The table that tells the runtime where each unit starts, and what it relies on.

use super::ranges::Ranges;
use super::{FunctionId, Module};
use uxnc_runtime::abi::{Snapshot, Spans, Unit, UnitTable};

/// What some functions rely on.
#[derive(Default)]
struct Assumptions {
    assumed: Ranges,
    pinned: Ranges,
}

impl Assumptions {
    fn add(&mut self, assumed: &Ranges, pinned: &Ranges) {
        self.assumed.add_all(assumed);
        self.pinned.add_all(pinned);
    }

    /// The bytes of the assumed and of the pinned [`Spans`].
    fn encode(&self) -> [Vec<u8>; 2] {
        [&self.assumed, &self.pinned].map(|ranges| Spans::encode(ranges.addresses()))
    }
}

impl Module<'_> {
    /// The functions that the entry table can lead to, in the order of the [table](Self::unit_table).
    pub fn units(&self) -> impl Iterator<Item = FunctionId> {
        self.functions.keys().filter(|&id| self.functions[id].is_unit())
    }

    /// The encoded [`UnitTable`].
    pub fn unit_table(&self) -> Vec<u8> {
        let calls = self.call_graph();
        let mut at_start = Assumptions::default();
        let mut assumed_from = vec![Ranges::default(); self.snapshots.len()];
        let mut rows = Vec::new();
        for id in self.units() {
            // A direct call checks nothing, so a unit relies on all that its callees do.
            let mut assumptions = Assumptions::default();
            for reached in calls.reached_from(id) {
                assumptions.add(&self.functions[reached].assumed, &self.functions[reached].pinned);
            }
            let function = &self.functions[id];
            let starts_live = self.agrees_with_rom(function.snapshot, &assumptions.assumed);
            if starts_live {
                at_start.add(&assumptions.assumed, &assumptions.pinned);
            }
            assumed_from[function.snapshot].add_all(&assumptions.assumed);
            rows.push((function, starts_live, assumptions.encode()));
        }

        let units = rows.iter().map(|(function, starts_live, [assumed, pinned])| Unit {
            entry: function.entry,
            snapshot: function.snapshot as u8,
            starts_live: *starts_live,
            keeps_popped: function.keeps_popped,
            assumed: Spans(assumed),
            pinned: Spans(pinned),
        });
        let snapshots = assumed_from.iter().enumerate().map(|(snapshot, assumed)| self.excerpt(snapshot, assumed));
        let [assumed, pinned] = at_start.encode();
        let table = UnitTable {
            units: units.collect(),
            snapshots: snapshots.collect(),
            assumed_at_start: Spans(&assumed),
            pinned_at_start: Spans(&pinned),
        };
        table.encode()
    }

    fn agrees_with_rom(&self, snapshot: usize, addresses: &Ranges) -> bool {
        let (memory, rom) = (&self.snapshots[snapshot].memory, &self.snapshots[0].memory);
        snapshot == 0 || addresses.addresses().map(usize::from).all(|address| memory[address] == rom[address])
    }

    /// The shortest stretch of a snapshot that covers `addresses`.
    fn excerpt(&self, snapshot: usize, addresses: &Ranges) -> Snapshot<'_> {
        let (Some(first), Some(last)) = (addresses.iter().next(), addresses.iter().last()) else {
            return Snapshot { start: 0, bytes: &[] };
        };
        let bytes = &self.snapshots[snapshot].memory[usize::from(*first.start())..=usize::from(*last.end())];
        Snapshot { start: *first.start(), bytes }
    }
}
