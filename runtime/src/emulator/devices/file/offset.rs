//! The File device of `uxambly` and 2021: one unit, which opens the file afresh for every transfer.

use super::problems::Access;
use super::{Files, Storage, set_success};
use crate::isa::Dialect;
use crate::machine::State;
use crate::metadata::Version;

const OFFSET: u8 = 0xa4;
const NAME: u8 = 0xa8;
const LENGTH: u8 = 0xaa;

impl Files<'_> {
    pub(crate) fn read_at_offset(&mut self, dialect: Dialect, state: &mut State, port: u8) {
        let (offset, range) =
            (offset(dialect, state), self.transfer(state.short_ending_at(port), state.port_short(LENGTH)));
        let open = |storage: &Storage<'_>, path: &[u8]| {
            storage.open_to_read(path, Version::Unnamed)?.read_at(offset, range.len())
        };
        let bytes = self.with_path(state, state.port_short(NAME), Access::Look, open).unwrap_or_default();
        state.banks_mut(range.start..range.start + bytes.len()).copy_from_slice(&bytes);
        set_success(state, OFFSET, bytes.len());
    }

    /// Any offset but zero appends.
    pub(crate) fn write_at_offset(&mut self, dialect: Dialect, state: &mut State, port: u8) {
        let (append, range) =
            (offset(dialect, state) != 0, self.transfer(state.short_ending_at(port), state.port_short(LENGTH)));
        let bytes = &state.memory()[range];
        let write = |storage: &Storage<'_>, path: &[u8]| {
            let mut stream = storage.open_to_write(path, append)?;
            Ok(stream.write(bytes).and_then(|count| stream.settle().map(|()| count)))
        };
        let result = self.with_path(state, state.port_short(NAME), Access::Change, write).unwrap_or(Ok(0));
        let count = result.unwrap_or_else(|error| self.report(error));
        set_success(state, OFFSET, count);
    }
}

fn offset(dialect: Dialect, state: &State) -> u32 {
    let [first, second] = [OFFSET, OFFSET + 2].map(|port| u32::from(state.port_short(port)));
    if dialect == Dialect::Uxambly { first } else { first << 16 | second }
}
