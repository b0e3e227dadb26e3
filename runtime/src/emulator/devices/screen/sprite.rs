//! Drawing tiles. Each row of eight pixels is worked out as one 64-bit word.

use super::canvas::{Canvas, TILE};

/// An 8x8 picture: a byte for each row of the low plane, with the leftmost pixel in bit 7, then the high plane.
pub(super) type Tile = [u8; 2 * TILE];

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

/// For each row of a plane, its eight bits as eight bytes in screen order; then the same, mirrored.
static SPREAD: [[u64; 256]; 2] = {
    let mut tables = [[0; 256]; 2];
    let mut index = 0;
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        tables[1][byte] |= (byte as u64 >> bit & 1) << (8 * bit);
        tables[0][byte] = tables[1][byte].swap_bytes();
        index += 1;
    }
    tables
};

/// The colour for each of a tile's four values.
pub(super) struct Brush {
    /// For each plane of the result: which of 1, `low`, `high` and `low & high` to XOR, as masks.
    terms: [[u64; 4]; 2],
    /// The colour of value 0 in every byte, and the bits in which that of value 1 differs.
    unset: u64,
    difference: u64,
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
        let zero = if is_opaque { zero } else { 0 };
        let factors = [zero, zero ^ one, zero ^ two, zero ^ one ^ two ^ three];
        let mut terms = [[0; 4]; 2];
        let mut index = 0;
        while index < 8 {
            let (plane, term) = (index / 4, index % 4);
            terms[plane][term] = u64::MAX * (factors[term] >> plane & 1) as u64;
            index += 1;
        }
        Self { terms, unset: EACH_BYTE * zero as u64, difference: factors[1] as u64, is_opaque }
    }

    /// Turns two planes of values into two planes of colours, all 64 pixels at once.
    #[inline(always)]
    fn paint(&self, [low, high]: [u64; 2]) -> [u64; 2] {
        let plane = |terms: &[u64; 4]| terms[0] ^ (terms[1] & low) ^ (high & (terms[2] ^ (terms[3] & low)));
        [plane(&self.terms[0]), plane(&self.terms[1])]
    }
}

type Routine = fn(&Pen, &mut Canvas, i16, i16, &Tile);

/// All that is the same for each tile of one command.
pub(super) struct Pen<'a> {
    brush: &'a Brush,
    spread: &'static [u64; 256],
    is_foreground: bool,
    routine: Routine,
}

impl<'a> Pen<'a> {
    #[inline(always)]
    pub fn new(brush: &'a Brush, is_foreground: bool, two_planes: bool, [flip_x, flip_y]: [bool; 2]) -> Self {
        const fn routines<const TWO_PLANES: bool, const FLIP_Y: bool>() -> [Routine; 2] {
            [stamp::<TWO_PLANES, FLIP_Y, false>, stamp::<TWO_PLANES, FLIP_Y, true>]
        }
        static ROUTINES: [[[Routine; 2]; 2]; 2] = [
            [routines::<false, false>(), routines::<false, true>()],
            [routines::<true, false>(), routines::<true, true>()],
        ];
        let routine = ROUTINES[usize::from(two_planes)][usize::from(flip_y)][usize::from(brush.is_opaque)];
        Self { brush, spread: &SPREAD[usize::from(flip_x)], is_foreground, routine }
    }

    /// Draws the tile at `address` with its top left corner at `x` and `y`. Bytes past the end of `banks` are zero.
    #[inline(always)]
    pub fn draw(&self, canvas: &mut Canvas, [x, y]: [i16; 2], banks: &[u8], address: usize) {
        match banks.get(address..address + size_of::<Tile>()).and_then(<[u8]>::first_chunk) {
            Some(tile) => (self.routine)(self, canvas, x, y, tile),
            None => self.draw_padded(canvas, [x, y], banks.get(address..).unwrap_or_default()),
        }
    }

    #[cold]
    #[inline(never)]
    fn draw_padded(&self, canvas: &mut Canvas, [x, y]: [i16; 2], bytes: &[u8]) {
        let mut tile = Tile::default();
        tile[..bytes.len()].copy_from_slice(bytes);
        (self.routine)(self, canvas, x, y, &tile);
    }
}

fn stamp<const TWO_PLANES: bool, const FLIP_Y: bool, const OPAQUE: bool>(
    &Pen { brush, spread, is_foreground, .. }: &Pen,
    canvas: &mut Canvas,
    x: i16,
    y: i16,
    tile: &Tile,
) {
    let source = |row| if FLIP_Y { TILE - 1 - row } else { row };
    // Keeps the old pixels that are not `set`, unless they are all drawn over.
    let under = |old: u64, set: u64| if OPAQUE { 0 } else { old & !(3 * set) };
    if TWO_PLANES {
        let bits = u128::from_le_bytes(*tile);
        let values = [bits as u64, (bits >> 64) as u64];
        let [low, high] = brush.paint(values);
        canvas.update_square(is_foreground, [x, y], |row, old| {
            let pixels = |plane: u64| spread[usize::from(plane.to_le_bytes()[source(row)])];
            under(old, pixels(values[0] | values[1])) | (pixels(low) + 2 * pixels(high))
        });
    } else {
        canvas.update_square(is_foreground, [x, y], |row, old| {
            let set = spread[usize::from(tile[source(row)])];
            (set * brush.difference) ^ if OPAQUE { brush.unset } else { under(old, set) }
        });
    }
}
