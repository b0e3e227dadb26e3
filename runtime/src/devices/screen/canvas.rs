//! The two layers, a byte for each pixel, and a coarse record of where they changed.
//!
//! A margin one tile wide surrounds each layer and is never shown, so a tile that is partly visible needs no clipping
//! and each of its rows is one 64-bit store. One row's right margin is the next row's left.

use super::brush::{Brush, Tile};
use std::ops::Range;

const TILE: usize = 8;
/// Changes are noted by cells of this size, counted from the corner of the margin.
const CELL: [usize; 2] = [64, 16];

/// For each byte of a plane, its eight bits as eight bytes in screen order; then the same, mirrored.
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

pub struct Canvas {
    size: [usize; 2],
    stride: usize,
    layer_length: usize,
    /// The background, then the foreground.
    pixels: Vec<u8>,
    cells_across: usize,
    /// The cells in which some drawing had its top left corner. It may reach less than a tile into the next ones.
    changed: Vec<bool>,
}

/// A rectangle of the screen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Canvas {
    /// Blank, and changed all over.
    pub(super) fn new(size @ [width, height]: [usize; 2]) -> Self {
        let stride = width + TILE;
        let layer_length = stride * (height + 2 * TILE);
        let cells_across = stride.div_ceil(CELL[0]);
        let changed = vec![true; cells_across * (height + TILE).div_ceil(CELL[1])];
        Self { size, stride, layer_length, pixels: vec![0; 2 * layer_length], cells_across, changed }
    }

    /// Width and height.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// Fills `output` with what a row shows from `column` on.
    pub fn render<T: Copy>(&self, row: usize, column: usize, colours: &[T; 4], output: &mut [T]) {
        let [back, front] = [0, 1].map(|layer| &self.pixels[self.span(layer, row, &(column..column + output.len()))]);
        for ((pixel, &back), &front) in output.iter_mut().zip(back).zip(front) {
            *pixel = colours[usize::from(if front != 0 { front } else { back }) % 4];
        }
    }

    /// Marks the whole screen as changed.
    pub fn invalidate(&mut self) {
        self.changed.fill(true);
    }

    /// Regions that cover all that has changed since the last call.
    pub fn take_changes(&mut self) -> Vec<Region> {
        let reach = |axis: usize, first: usize, last: usize| {
            (first * CELL[axis]).saturating_sub(TILE)..((last + 1) * CELL[axis]).min(self.size[axis])
        };
        let mut regions: Vec<Region> = Vec::new();
        for (band, cells) in self.changed.chunks(self.cells_across).enumerate() {
            let Some(first) = cells.iter().position(|&changed| changed) else { continue };
            let last = cells.iter().rposition(|&changed| changed).unwrap_or(first);
            let (columns, rows) = (reach(0, first, last), reach(1, band, band));
            match regions.last_mut() {
                Some(above) if above.columns == columns && above.rows.end >= rows.start => above.rows.end = rows.end,
                _ if columns.is_empty() || rows.is_empty() => {}
                _ => regions.push(Region { columns, rows }),
            }
        }
        self.changed.fill(false);
        regions
    }

    #[inline(always)]
    pub(super) fn plot(&mut self, layer: usize, [x, y]: [i16; 2], colour: u8) {
        let (x, y) = (usize::from(x as u16), usize::from(y as u16));
        if x < self.size[0] && y < self.size[1] {
            let index = self.touch(layer, x + TILE, y + TILE);
            self.pixels[index] = colour;
        }
    }

    pub(super) fn fill(&mut self, layer: usize, Region { columns, rows }: &Region, colour: u8) {
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        if columns.len() == self.size[0] {
            let span = self.span(layer, rows.start, columns).start..self.span(layer, rows.end - 1, columns).end;
            self.pixels[span].fill(colour);
        } else {
            for row in rows.clone() {
                let span = self.span(layer, row, columns);
                self.pixels[span].fill(colour);
            }
        }
        let cells =
            |axis: usize, span: &Range<usize>| (span.start + TILE) / CELL[axis]..(span.end + TILE).div_ceil(CELL[axis]);
        for band in cells(1, rows) {
            self.changed[band * self.cells_across..][cells(0, columns)].fill(true);
        }
    }

    /// Draws a tile with its top left corner at `at`.
    #[inline(always)]
    pub(super) fn stamp(&mut self, layer: usize, at: [i16; 2], tile: Tile, [flip_x, flip_y]: [bool; 2], brush: &Brush) {
        let [x, y] = at.map(|coordinate| usize::from(coordinate.wrapping_add(TILE as i16) as u16));
        if x >= self.size[0] + TILE || y >= self.size[1] + TILE {
            return;
        }
        let tile = if flip_y { Tile(tile.0.map(u64::swap_bytes)) } else { tile };
        let Tile([low, high]) = brush.paint(tile);
        let table = &SPREAD[usize::from(flip_x)];
        let spread = |plane: u64, row: usize| table[usize::from((plane >> (8 * row)) as u8)];
        let colours = |row| spread(low, row) + 2 * spread(high, row);
        let corner = self.touch(layer, x, y);
        if brush.is_opaque {
            self.update_rows(corner, |row, _| colours(row));
        } else {
            let untouched = !(tile.0[0] | tile.0[1]);
            self.update_rows(corner, |row, old| old & (3 * spread(untouched, row)) | colours(row));
        }
    }

    #[inline(always)]
    fn update_rows(&mut self, corner: usize, update: impl Fn(usize, u64) -> u64) {
        // The narrow type shows the optimiser that nothing overflows, so that one bounds check serves all rows.
        let stride = usize::from(self.stride as u16);
        let square = &mut self.pixels[corner..][..(TILE - 1) * stride + TILE];
        for row in 0..TILE {
            let pixels = square[row * stride..].first_chunk_mut().expect("the square holds every row");
            *pixels = update(row, u64::from_le_bytes(*pixels)).to_le_bytes();
        }
    }

    /// Notes a change at a point counted from the corner of the margin, and returns its index.
    #[inline(always)]
    fn touch(&mut self, layer: usize, x: usize, y: usize) -> usize {
        let index = layer * self.layer_length + y * self.stride + x;
        self.changed[y / CELL[1] * self.cells_across + x / CELL[0]] = true;
        index
    }

    fn span(&self, layer: usize, row: usize, columns: &Range<usize>) -> Range<usize> {
        let start = layer * self.layer_length + (row + TILE) * self.stride + TILE;
        start + columns.start..start + columns.end
    }
}
