//! A small set of addresses, kept as ranges.

use std::fmt;
use std::ops::RangeInclusive;

/// The ranges ascend, and no two of them touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ranges(Vec<RangeInclusive<u16>>);

impl Ranges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn insert(&mut self, range: RangeInclusive<u16>) {
        let (mut first, mut last) = range.into_inner();
        let start = self.0.partition_point(|known| known.end().saturating_add(1) < first);
        let end = self.0.partition_point(|known| *known.start() <= last.saturating_add(1));
        for touching in &self.0[start..end] {
            first = first.min(*touching.start());
            last = last.max(*touching.end());
        }
        self.0.splice(start..end, [first..=last]);
    }

    pub fn add_all(&mut self, other: &Self) {
        for range in other.iter() {
            self.insert(range);
        }
    }

    pub fn contains(&self, address: u16) -> bool {
        self.overlaps(address..=address)
    }

    pub fn overlaps(&self, range: RangeInclusive<u16>) -> bool {
        let next = self.0.partition_point(|known| known.end() < range.start());
        self.0.get(next).is_some_and(|known| known.start() <= range.end())
    }

    pub fn iter(&self) -> impl Iterator<Item = RangeInclusive<u16>> {
        self.0.iter().cloned()
    }

    pub fn addresses(&self) -> impl Iterator<Item = u16> {
        self.iter().flatten()
    }
}

impl Extend<u16> for Ranges {
    fn extend<I: IntoIterator<Item = u16>>(&mut self, addresses: I) {
        for address in addresses {
            self.insert(address..=address);
        }
    }
}

impl FromIterator<u16> for Ranges {
    fn from_iter<I: IntoIterator<Item = u16>>(addresses: I) -> Self {
        let mut ranges = Self::default();
        ranges.extend(addresses);
        ranges
    }
}

/// Such as `0010 0100-0137`.
impl fmt::Display for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, range) in self.0.iter().enumerate() {
            write!(f, "{}{:04x}", if index == 0 { "" } else { " " }, range.start())?;
            if range.start() != range.end() {
                write!(f, "-{:04x}", range.end())?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Ranges;
    use std::collections::BTreeSet;

    #[test]
    fn they_hold_what_a_plain_set_does() {
        let rng = &mut fastrand::Rng::with_seed(0);
        // Near both ends of memory, where sums overflow.
        let addresses: Vec<u16> = (0..24).chain(0xffe8..=0xffff).collect();
        for _ in 0..200 {
            let (mut ranges, mut plain) = (Ranges::default(), BTreeSet::new());
            for _ in 0..rng.u8(..12) {
                let first = addresses[rng.usize(..addresses.len())];
                let range = first..=first.saturating_add(rng.u16(..4));
                assert_eq!(ranges.overlaps(range.clone()), plain.range(range.clone()).next().is_some());
                ranges.insert(range.clone());
                plain.extend(range);
            }
            assert!(ranges.addresses().eq(plain.iter().copied()));
            assert_eq!(ranges, plain.into_iter().collect(), "ranges that touch were not joined");
        }
    }
}
