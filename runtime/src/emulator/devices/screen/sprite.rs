//! Drawing tiles. Two rows of eight pixels are worked out at once, as [`Lanes`].

use super::canvas::{Canvas, Layer, TILE};
use super::lanes::{HAS_VECTORS, Lanes, Lookup};
use core::array::from_fn;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

/// An 8x8 picture: a byte for each row of the low plane, with the leftmost pixel in bit 7, then the high plane.
type Tile = [u8; 2 * TILE];

/// The bit of each pixel of two rows, in screen order; then the same, mirrored.
static BITS: [Lanes; 2] =
    [Lanes::from_halves([[128, 64, 32, 16, 8, 4, 2, 1]; 2]), Lanes::from_halves([[1, 2, 4, 8, 16, 32, 64, 128]; 2])];

/// For a processor without vectors: the mask of each row, in both of those orders. It is filled in at run time, since
/// every page would otherwise carry it.
static ROW_MASKS: [[AtomicU64; 256]; 2] = [const { [const { AtomicU64::new(0) }; 256] }; 2];

/// Must be called before a tile is drawn.
pub(super) fn prepare() {
    if HAS_VECTORS {
        return;
    }
    for (table, bits) in ROW_MASKS.iter().zip(&BITS) {
        for (mask, row) in table.iter().zip(0..=u8::MAX) {
            mask.store(u64::from_ne_bytes(bits.halves()[0].map(|bit| if row & bit != 0 { 0xff } else { 0 })), Relaxed);
        }
    }
}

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
        let layer = canvas.layer(self.is_foreground, self.flips[1]);
        self.draw_run(layer, run, source, self.two_planes, self.brush.is_opaque);
    }

    /// Makes a copy of the loop for each kind of tile.
    #[inline(always)]
    pub fn draw(&self, canvas: &mut Canvas, run: Run, source: &Source) {
        let layer = canvas.layer(self.is_foreground, self.flips[1]);
        match (self.two_planes, self.brush.is_opaque) {
            (false, false) => self.draw_run(layer, run, source, false, false),
            (false, true) => self.draw_run(layer, run, source, false, true),
            (true, false) => self.draw_run(layer, run, source, true, false),
            (true, true) => self.draw_run(layer, run, source, true, true),
        }
    }

    #[inline(always)]
    fn draw_run(&self, mut layer: Layer, mut run: Run, source: &Source, two_planes: bool, is_opaque: bool) {
        let (colours, order) = (self.brush.colours, usize::from(self.flips[0]));
        let all_if = |holds: bool| Lanes::splat(if holds { 0xff } else { 0 });
        let (high_plane, shows_through) = (all_if(two_planes), all_if(!is_opaque));
        let mut offset: u8 = 0;
        loop {
            if let Some(mut square) = layer.square(run.at) {
                let tile = source[offset.into()..].first_chunk().expect("a tile follows each offset");
                let [lows, highs] = masks(*tile, order);
                // The players are optimised for size, so a loop over the pairs of rows would not be unrolled.
                macro_rules! paint {
                    ($($pair:literal)*) => {$(
                        let (low, high) = (lows[$pair], highs[$pair] & high_plane);
                        let kept = (square.read::<$pair>() & shows_through).without(low).without(high);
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
    fn by_table([a, b, c, d, e, f, g, h]: [u8; TILE], table: &[AtomicU64; 256]) -> [Lanes; TILE / 2] {
        let mask = |row: u8| table[usize::from(row)].load(Relaxed).to_ne_bytes();
        let pair = |upper, lower| Lanes::from_halves([mask(upper), mask(lower)]);
        [pair(a, b), pair(c, d), pair(e, f), pair(g, h)]
    }

    let tile = Lanes::new(tile);
    if HAS_VECTORS {
        let [low, high] = tile.zip(tile);
        [by_vectors(low, BITS[order]), by_vectors(high, BITS[order])]
    } else {
        let [low, high] = tile.halves();
        [by_table(low, &ROW_MASKS[order]), by_table(high, &ROW_MASKS[order])]
    }
}
