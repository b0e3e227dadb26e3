//! Which stores must look at the guard map first.

use super::{Value, Values};
use crate::analysis::{AddressSet, Analysis};
use uxnc_runtime::isa::Width;

/// The bytes that could ever be guarded, known before any function is translated.
pub struct Guards {
    assumable: AddressSet,
    pinnable: AddressSet,
}

impl Guards {
    pub fn new(analyses: &[Analysis]) -> Self {
        let (mut assumable, mut pinnable) = (AddressSet::default(), AddressSet::default());
        for Analysis { code, .. } in analyses {
            assumable.add_all(&code.assumable());
            pinnable.add_all(&code.unaliased);
        }
        pinnable.remove_all(&assumable);
        Self { assumable, pinnable }
    }

    /// Whether a function may take the byte for a constant.
    pub(super) fn is_assumable(&self, address: u16) -> bool {
        self.assumable.contains(address)
    }

    /// Whether every store through a pointer that could reach the byte looks at its guard.
    pub(super) fn is_pinnable(&self, address: u16) -> bool {
        self.pinnable.contains(address)
    }

    /// A store to a constant address may ignore pins, because the memory cache sees where it goes.
    pub(super) fn must_check(&self, values: &Values, address: Value, width: Width) -> bool {
        let bounds = values.bounds(address);
        let Some(last) = bounds.max.checked_add(width as u16) else { return true };
        let reaches = |set: &AddressSet| set.within(bounds.min..=last).next().is_some();
        reaches(&self.assumable) || (values.as_constant(address).is_none() && reaches(&self.pinnable))
    }
}
