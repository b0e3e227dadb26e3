//! Sprite data, and the mapping of its values to colours, done on all 64 pixels at once.

/// An 8x8 picture as two bit planes. The top row is a plane's low byte, and its leftmost pixel is bit 7.
#[derive(Clone, Copy)]
pub(super) struct Tile(pub [u64; 2]);

impl Tile {
    /// Bytes past the end of `banks` are zero.
    #[inline(always)]
    pub fn read(banks: &[u8], address: usize, two_planes: bool) -> Self {
        let rest = banks.get(address..).unwrap_or_default();
        let bits = rest.first_chunk().map_or_else(|| pad(rest), |bytes| u128::from_le_bytes(*bytes));
        Self([bits as u64, if two_planes { (bits >> 64) as u64 } else { 0 }])
    }
}

#[cold]
fn pad(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte))
}

/// The colour for each of a tile's four values.
pub(super) struct Brush {
    /// For each plane of the result: which of 1, `low`, `high` and `low & high` to XOR, as masks.
    terms: [[u64; 4]; 2],
    /// Whether value 0 is drawn. If it is not, its colour is 0.
    pub is_opaque: bool,
}

impl Brush {
    /// The sixteen blend modes of Screen/sprite.
    pub const BLENDS: &[Self; 16] = &{
        let mut brushes = [const { Self::new([0; 4], false) }; 16];
        let mut mode = 0;
        while mode < 16 {
            brushes[mode as usize] = Self::blend(mode, mode % 5 != 0);
            mode += 1;
        }
        brushes
    };

    pub const fn blend(mode: u8, is_opaque: bool) -> Self {
        let [one, two, three] = [[0, 1, 2], [1, 2, 3], [2, 3, 1], [3, 1, 2]][mode as usize % 4];
        Self::new([mode / 4, one, two, three], is_opaque)
    }

    pub const fn new([zero, one, two, three]: [u8; 4], is_opaque: bool) -> Self {
        const fn masks([a, b, c, d]: [u8; 4], plane: u8) -> [u64; 4] {
            const MASKS: [u64; 2] = [0, u64::MAX];
            const fn bit(term: u8, plane: u8) -> usize {
                (term >> plane & 1) as usize
            }
            [MASKS[bit(a, plane)], MASKS[bit(b, plane)], MASKS[bit(c, plane)], MASKS[bit(d, plane)]]
        }
        let zero = if is_opaque { zero } else { 0 };
        let terms = [zero, zero ^ one, zero ^ two, zero ^ one ^ two ^ three];
        Self { terms: [masks(terms, 0), masks(terms, 1)], is_opaque }
    }

    /// Turns a tile of values into a tile of colours.
    #[inline(always)]
    pub fn paint(&self, Tile([low, high]): Tile) -> Tile {
        let plane = |terms: &[u64; 4]| terms[0] ^ (terms[1] & low) ^ (high & (terms[2] ^ (terms[3] & low)));
        Tile([plane(&self.terms[0]), plane(&self.terms[1])])
    }
}
