//! Which stores must look at the guard map first.

use super::ranges::Ranges;
use super::{Value, Values};
use crate::analysis::{AddressSet, Analysis};
use uxnc_runtime::isa::Width;

/// The bytes that could ever be guarded, known before any function is translated.
#[derive(Default)]
pub struct Guardable {
    /// A function may take these for constants. Every store that could reach one is guarded.
    pub assumable: Ranges,
    /// Load elimination may pin these. Until `drop_guards`, every store through a pointer that could reach one is
    /// guarded.
    pub pinnable: Ranges,
}

impl Guardable {
    pub fn new(analyses: &[Analysis]) -> Self {
        let (mut assumable, mut pinnable) = (AddressSet::default(), AddressSet::default());
        for Analysis { code, .. } in analyses {
            assumable.add_all(&code.assumable());
            pinnable.add_all(&code.unaliased);
        }
        pinnable.remove_all(&assumable);
        Self { assumable: assumable.iter().collect(), pinnable: pinnable.iter().collect() }
    }

    /// Whether the translator must put a guard before this store.
    pub fn needs_guard(&self, values: &Values, address: Value, width: Width) -> bool {
        // A store to a constant address may ignore pins, because load elimination sees where it goes.
        let is_pointer = values.as_constant(address).is_none();
        may_reach(values, address, width, &self.assumable)
            || (is_pointer && may_reach(values, address, width, &self.pinnable))
    }
}

/// Whether a store might write one of `bytes`, or pass the end of memory, which is always guarded.
pub fn may_reach(values: &Values, address: Value, width: Width, bytes: &Ranges) -> bool {
    let bounds = values.bounds(address);
    match bounds.max.checked_add(width.bytes() as u16 - 1) {
        Some(last) => bytes.overlaps(bounds.min..=last),
        None => true,
    }
}
