//! A set of addresses.

use cranelift_bitset::ScalarBitSet;
use std::ops::RangeInclusive;

/// A bit for each address, 64 to a word, with the lowest address in the lowest bit.
#[derive(Clone, PartialEq, Eq)]
pub struct AddressSet(Box<[u64; 1024]>);

impl Default for AddressSet {
    fn default() -> Self {
        Self(Box::new([0; 1024]))
    }
}

impl AddressSet {
    pub fn contains(&self, address: u16) -> bool {
        self.0[usize::from(address >> 6)] >> (address & 63) & 1 != 0
    }

    /// Returns whether the address is new.
    pub fn insert(&mut self, address: u16) -> bool {
        let is_new = !self.contains(address);
        self.0[usize::from(address >> 6)] |= 1 << (address & 63);
        is_new
    }

    /// Adds each range, given by its first and last address. The time is bounded however much they overlap.
    pub fn insert_ranges(&mut self, mut ranges: Vec<(u16, u16)>) {
        ranges.sort_unstable();
        let mut covered = 0;
        for (first, last) in ranges {
            self.extend(first.max(covered)..=last);
            covered = covered.max(last);
        }
    }

    pub fn remove(&mut self, address: u16) {
        self.0[usize::from(address >> 6)] &= !(1 << (address & 63));
    }

    pub fn add_all(&mut self, other: &Self) {
        for (word, other) in self.0.iter_mut().zip(other.0.iter()) {
            *word |= other;
        }
    }

    pub fn remove_all(&mut self, other: &Self) {
        for (word, other) in self.0.iter_mut().zip(other.0.iter()) {
            *word &= !other;
        }
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = u16> {
        self.within(0..=u16::MAX)
    }

    /// The members in `range`, in ascending order.
    pub fn within(&self, range: RangeInclusive<u16>) -> impl Iterator<Item = u16> {
        let members =
            |index: u16| ScalarBitSet(self.0[usize::from(index)]).iter().map(move |bit| index << 6 | u16::from(bit));
        let words = range.start() >> 6..=range.end() >> 6;
        words.flat_map(members).filter(move |address| range.contains(address))
    }

    /// The highest member that is not above `address`.
    pub fn at_or_before(&self, address: u16) -> Option<u16> {
        // Of the address's own word, only the bits up to its own count.
        let mut mask = u64::MAX >> (63 - (address & 63));
        for index in (0..=address >> 6).rev() {
            if let Some(highest_bit) = (self.0[usize::from(index)] & mask).checked_ilog2() {
                return Some(index << 6 | highest_bit as u16);
            }
            mask = u64::MAX;
        }
        None
    }
}

impl Extend<u16> for AddressSet {
    fn extend<I: IntoIterator<Item = u16>>(&mut self, addresses: I) {
        for address in addresses {
            self.insert(address);
        }
    }
}

impl FromIterator<u16> for AddressSet {
    fn from_iter<I: IntoIterator<Item = u16>>(addresses: I) -> Self {
        let mut set = Self::default();
        set.extend(addresses);
        set
    }
}

/// The `count` addresses from `start`, wrapping at the end of memory.
pub fn span(start: u16, count: u16) -> impl Iterator<Item = u16> + Clone {
    (0..count).map(move |offset| start.wrapping_add(offset))
}
