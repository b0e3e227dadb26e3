//! Drawing tiles. Two rows of eight pixels are worked out at once, as [`Lanes`].

use super::canvas::{Canvas, Layer, TILE};
use super::lanes::{HAS_VECTORS, Lanes, Lookup};
use core::array::from_fn;

/// An 8x8 picture: a byte for each row of the low plane, with the leftmost pixel in bit 7, then the high plane.
type Tile = [u8; 2 * TILE];

/// The bit of each pixel of a row, in screen order; then the same, mirrored.
const BITS: [[u8; TILE]; 2] = [[128, 64, 32, 16, 8, 4, 2, 1], [1, 2, 4, 8, 16, 32, 64, 128]];

static PAIR_BITS: [Lanes; 2] = [Lanes::from_halves([BITS[0]; 2]), Lanes::from_halves([BITS[1]; 2])];

/// For a processor without vectors: the mask of each row, in both of those orders.
static ROW_MASKS: [[[u8; TILE]; 256]; 2] = {
    let mut tables = [[[0; TILE]; 256]; 2];
    let mut index = 0;
    while index < 2 * 256 * TILE {
        let (order, row, pixel) = (index / (256 * TILE), index / TILE % 256, index % TILE);
        tables[order][row][pixel] = if row as u8 & BITS[order][pixel] != 0 { 0xff } else { 0 };
        index += 1;
    }
    tables
};

/// The colour for each of a tile's four values.
pub(super) struct Brush {
    colours: Lookup,
    /// Whether value 0 is drawn. If it is not, its colour is 0.
    is_opaque: bool,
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
        Self { colours: Lookup::new([if is_opaque { zero } else { 0 }, one, two, three]), is_opaque }
    }
}

/// All that is the same for each tile of one command.
pub(super) struct Pen<'a> {
    pub brush: &'a Brush,
    pub is_foreground: bool,
    pub two_planes: bool,
    pub flips: [bool; 2],
}

/// A row of tiles: the top left corner of the first, and what is added to that for each next one.
pub(super) struct Run {
    pub at: [i16; 2],
    pub step: [i16; 2],
    /// How many bytes each tile lies after the one before.
    pub stride: u8,
    /// From one to sixteen.
    pub count: u8,
}

/// The memory from a run's first tile on. A whole tile follows each offset that fits in a byte.
pub(super) type Source = [u8; 256 + size_of::<Tile>()];

/// `None` if the source would pass the end of `banks`.
#[inline(always)]
pub(super) fn source_at(banks: &[u8], address: u32) -> Option<&Source> {
    banks.get(address as usize..)?.first_chunk()
}

impl Pen<'_> {
    /// Draws tiles from any address. Bytes past the end of `banks` are zero.
    #[inline(never)]
    pub fn draw_from(&self, canvas: &mut Canvas, run: Run, banks: &[u8], address: u32) {
        let padded: Source;
        let source = match source_at(banks, address) {
            Some(source) => source,
            None => {
                padded =
                    from_fn(|offset| banks.get(address.wrapping_add(offset as u32) as usize).copied().unwrap_or(0));
                &padded
            }
        };
        self.draw(canvas, run, source);
    }

    #[inline(always)]
    pub fn draw(&self, canvas: &mut Canvas, run: Run, source: &Source) {
        let layer = canvas.layer(self.is_foreground, self.flips[1]);
        match (self.two_planes, self.brush.is_opaque) {
            (false, false) => self.draw_run::<false, false>(layer, run, source),
            (false, true) => self.draw_run::<false, true>(layer, run, source),
            (true, false) => self.draw_run::<true, false>(layer, run, source),
            (true, true) => self.draw_run::<true, true>(layer, run, source),
        }
    }

    #[inline(always)]
    fn draw_run<const TWO_PLANES: bool, const OPAQUE: bool>(&self, mut layer: Layer, mut run: Run, source: &Source) {
        let (colours, order, none) = (self.brush.colours, usize::from(self.flips[0]), Lanes::splat(0));
        let mut offset: u8 = 0;
        loop {
            if let Some(mut square) = layer.square(run.at) {
                let tile = source[offset.into()..].first_chunk().expect("a tile follows each offset");
                let [lows, highs] = masks(*tile, order);
                // The players are optimised for size, so a loop over the pairs of rows would not be unrolled.
                macro_rules! paint {
                    ($($pair:literal)*) => {$(
                        let (low, high) = (lows[$pair], if TWO_PLANES { highs[$pair] } else { none });
                        let kept = if OPAQUE { none } else { square.read::<$pair>().without(low).without(high) };
                        square.write::<$pair>(kept ^ colours.of(low, high));
                    )*};
                }
                paint!(0 1 2 3);
            }
            run.count -= 1;
            if run.count == 0 {
                break;
            }
            run.at = [run.at[0].wrapping_add(run.step[0]), run.at[1].wrapping_add(run.step[1])];
            offset += run.stride;
        }
    }
}

/// For each plane, and each pair of its rows: `ff` for each pixel that is set, and `00` for the others.
#[inline(always)]
fn masks(tile: Tile, order: usize) -> [[Lanes; TILE / 2]; 2] {
    #[inline(always)]
    fn by_vectors(doubled: Lanes, bits: Lanes) -> [Lanes; TILE / 2] {
        let [upper, lower] = doubled.zip(doubled);
        let ([first, second], [third, fourth]) = (upper.zip(upper), lower.zip(lower));
        [first.has(bits), second.has(bits), third.has(bits), fourth.has(bits)]
    }

    #[inline(always)]
    fn by_table([a, b, c, d, e, f, g, h]: [u8; TILE], table: &[[u8; TILE]; 256]) -> [Lanes; TILE / 2] {
        let pair = |upper: u8, lower: u8| Lanes::from_halves([table[usize::from(upper)], table[usize::from(lower)]]);
        [pair(a, b), pair(c, d), pair(e, f), pair(g, h)]
    }

    let tile = Lanes::new(tile);
    if HAS_VECTORS {
        let ([low, high], bits) = (tile.zip(tile), PAIR_BITS[order]);
        [by_vectors(low, bits), by_vectors(high, bits)]
    } else {
        let [low, high] = tile.halves();
        [by_table(low, &ROW_MASKS[order]), by_table(high, &ROW_MASKS[order])]
    }
}
