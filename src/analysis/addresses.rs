//! A set of addresses.

use std::ops::RangeInclusive;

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

    pub fn remove(&mut self, address: u16) {
        self.0[usize::from(address >> 6)] &= !(1 << (address & 63));
    }

    pub fn add_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0.iter()).for_each(|(word, other)| *word |= other);
    }

    pub fn remove_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0.iter()).for_each(|(word, other)| *word &= !other);
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = u16> {
        self.within(0..=u16::MAX)
    }

    /// The members in `range`, in ascending order.
    pub fn within(&self, range: RangeInclusive<u16>) -> impl Iterator<Item = u16> {
        let members = |index: u16| {
            let nonzero = |word: u64| (word != 0).then_some(word);
            let words =
                std::iter::successors(nonzero(self.0[usize::from(index)]), move |word| nonzero(word & (word - 1)));
            words.map(move |word| index << 6 | word.trailing_zeros() as u16)
        };
        (range.start() >> 6..=range.end() >> 6).flat_map(members).filter(move |address| range.contains(address))
    }

    /// The highest member that is not above `address`.
    pub fn at_or_before(&self, address: u16) -> Option<u16> {
        (0..=address >> 6).rev().find_map(|index| {
            let mask = if index == address >> 6 { u64::MAX >> (63 - (address & 63)) } else { u64::MAX };
            (self.0[usize::from(index)] & mask).checked_ilog2().map(|bit| index << 6 | bit as u16)
        })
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
