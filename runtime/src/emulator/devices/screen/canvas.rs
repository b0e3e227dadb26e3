//! The two layers, a byte for each pixel, and a coarse record of where they changed.
//!
//! A margin one tile wide surrounds each layer and is never shown, so a tile that is partly visible needs no clipping
//! and each of its rows is one 64-bit store. One row's right margin is the next row's left.

use super::lanes::{HAS_VECTORS, LANES, Lanes, Lookup};
use crate::abi::surface::Surface;
use crate::definitions::padded::Padded;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Range;

pub(super) const TILE: usize = 8;
/// Changes are noted by cells of this width and height.
const CELL: [usize; 2] = [64, 16];
/// How many cells are told apart along each axis. On a larger screen they repeat, and more is reported than changed.
const CELL_COUNT: [usize; 2] = [16, 64];

type Cells = [bool; CELL_COUNT[0] * CELL_COUNT[1]];

pub struct Canvas {
    size: [u16; 2],
    /// Where the background and the foreground start in `pixels`.
    starts: [usize; 2],
    pixels: Vec<u8>,
    /// A flag for each cell. It covers the cell's own pixels, and one tile's width more above and to the left. So
    /// drawing a pixel sets the flag of its own cell, and drawing a tile needs to set only that of the cell just past
    /// its bottom right corner.
    changed: Box<Cells>,
    /// Native code marks the whole row of a pixel instead, which takes it a third of the instructions.
    changed_rows: Vec<bool>,
}

/// A rectangle of the screen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

/// One layer, to draw tiles on.
pub(super) struct Layer<'a> {
    /// The first row of the square at the corner of the margin.
    origin: *mut u8,
    step: usize,
    /// The width and the height, each with one margin. The first is also the distance between rows.
    reach: [usize; 2],
    changed: &'a mut Cells,
}

impl Layer<'_> {
    /// The square whose top left corner is at a point, unless none of it is visible. It is marked as changed.
    #[inline(always)]
    pub fn square(&mut self, [x, y]: [i16; 2]) -> Option<Square<'_>> {
        let from_margin = |coordinate: i16| usize::from(coordinate.wrapping_add(TILE as i16) as u16);
        let (x, y) = (from_margin(x), from_margin(y));
        if x >= self.reach[0] || y >= self.reach[1] {
            return None;
        }
        self.changed[cell(x, y)] = true;
        Some(Square { first: self.origin.wrapping_add(y * self.reach[0] + x), step: self.step, _layer: PhantomData })
    }
}

/// Eight rows of eight pixels, all of which lie within a layer and its margin.
pub(super) struct Square<'a> {
    first: *mut u8,
    /// The distance to the next row, which wraps if that lies above.
    step: usize,
    _layer: PhantomData<&'a mut [u8]>,
}

impl Square<'_> {
    /// One of the four pairs of rows.
    #[inline(always)]
    pub fn read<const PAIR: usize>(&self) -> Lanes {
        let [upper, lower] = self.rows::<PAIR>();
        // SAFETY: both are rows of the square. Checking each row would cost as much as drawing it.
        Lanes::from_halves(unsafe { [*upper, *lower] })
    }

    #[inline(always)]
    pub fn write<const PAIR: usize>(&mut self, pixels: Lanes) {
        let [upper, lower] = self.rows::<PAIR>();
        // SAFETY: as for `read`.
        unsafe { [*upper, *lower] = pixels.halves() };
    }

    #[inline(always)]
    fn rows<const PAIR: usize>(&self) -> [*mut [u8; TILE]; 2] {
        const { assert!(PAIR < TILE / 2) };
        let upper = self.first.wrapping_add(self.step.wrapping_mul(2 * PAIR));
        [upper.cast(), upper.wrapping_add(self.step).cast()]
    }
}

impl Canvas {
    /// Blank, and changed all over.
    pub(super) fn new(size @ [width, height]: [usize; 2]) -> Self {
        let foreground = (width + TILE) * (height + 2 * TILE);
        let size = size.map(|length| length as u16);
        let (pixels, changed_rows) = (vec![0; 2 * foreground], vec![false; height]);
        Self { size, starts: [0, foreground], pixels, changed: Box::new([true; _]), changed_rows }
    }

    /// Width and height.
    pub fn size(&self) -> [usize; 2] {
        self.size.map(usize::from)
    }

    /// Fills `output` with what a row shows from `column` on.
    pub fn render<T: Copy>(&self, row: usize, column: usize, colours: &[T; 4], output: &mut [T]) {
        let [back, front] = self.layers(row, column, output.len());
        for ((pixel, &back), &front) in output.iter_mut().zip(back).zip(front) {
            *pixel = colours[usize::from(if front != 0 { front } else { back }) % 4];
        }
    }

    /// Does what [`render`](Self::render) does for pixels of four bytes, sixteen at a time.
    pub fn compose(&self, row: usize, column: usize, colours: &[[u8; 4]; 4], output: &mut [[u8; 4]]) {
        if !HAS_VECTORS {
            return self.render(row, column, colours, output);
        }
        let count = output.len() / LANES * LANES;
        let (output, rest) = output.split_at_mut(count);
        self.render(row, column + count, colours, rest);

        let channel = |index: usize| Lookup::new(colours.map(|colour| colour[index]));
        let [first, second, third, fourth] = [0, 1, 2, 3].map(channel);
        let [back, front] = self.layers(row, column, count).map(|layer| layer.as_chunks().0);
        for ((output, &back), &front) in output.as_chunks_mut::<LANES>().0.iter_mut().zip(back).zip(front) {
            let front = Lanes::new(front);
            let shown = front ^ (Lanes::new(back) & front.equals(Lanes::splat(0)));
            let (low, high) = (shown.has(Lanes::splat(1)), shown.has(Lanes::splat(2)));
            // Two rounds of zipping turn sixteen of each channel into sixteen pixels.
            let even = first.of(low, high).zip(third.of(low, high));
            let odd = second.of(low, high).zip(fourth.of(low, high));
            let ([a, b], [c, d]) = (even[0].zip(odd[0]), even[1].zip(odd[1]));
            output.as_flattened_mut().copy_from_slice([a.bytes(), b.bytes(), c.bytes(), d.bytes()].as_flattened());
        }
    }

    /// Part of a row of the background, and the same of the foreground.
    fn layers(&self, row: usize, column: usize, count: usize) -> [&[u8]; 2] {
        [false, true].map(|layer| &self.pixels[self.span(layer, row, &(column..column + count))])
    }

    /// Marks the whole screen as changed.
    pub fn invalidate(&mut self) {
        self.changed.fill(true);
    }

    /// Regions that cover all that has changed since the last call.
    pub fn take_changes(&mut self) -> Vec<Region> {
        let size = self.size();
        for (y, has_changed) in self.changed_rows.iter_mut().enumerate() {
            if core::mem::take(has_changed) {
                self.changed[cell(0, y)..][..CELL_COUNT[0]].fill(true);
            }
        }
        let reach = |axis: usize, first: usize, last: usize| {
            (first * CELL[axis]).saturating_sub(TILE)..((last + 1) * CELL[axis]).min(size[axis])
        };
        let cells = |axis: usize| (0..size[axis] + TILE).step_by(CELL[axis]);
        let mut regions: Vec<Region> = Vec::new();
        for (band, y) in cells(1).enumerate() {
            let has_changed = |x| self.changed[cell(x, y)];
            let Some((first, last)) = cells(0).position(has_changed).zip(cells(0).rposition(has_changed)) else {
                continue;
            };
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
    pub(super) fn plot(&mut self, is_foreground: bool, x: i16, y: i16, colour: u8) {
        let (x, y) = (x as u16, y as u16);
        if x < self.size[0] && y < self.size[1] {
            let (x, y) = (usize::from(x), usize::from(y));
            let index = self.index(is_foreground, x + TILE, y + TILE);
            self.changed[cell(x, y)] = true;
            if let Some(pixel) = self.pixels.get_mut(index) {
                *pixel = colour;
            }
        }
    }

    /// Lets native code do what [`plot`](Self::plot) does. The pointers hold for as long as this canvas lives.
    #[inline(always)]
    pub(crate) fn surface(&mut self) -> Surface {
        let corners = [false, true].map(|layer| self.index(layer, TILE, TILE));
        Surface {
            width: self.size[0].into(),
            height: self.size[1].into(),
            stride: self.stride() as u64,
            layers: corners.map(|corner| Padded(self.pixels.as_mut_ptr().wrapping_add(corner))),
            changed: Padded(self.changed_rows.as_mut_ptr()),
        }
    }

    pub(super) fn fill(&mut self, is_foreground: bool, Region { columns, rows }: &Region, colour: u8) {
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        // Whole rows are filled in one go, with the margins between them.
        let batch = if columns.len() == self.size()[0] { rows.len() } else { 1 };
        for row in rows.clone().step_by(batch) {
            let span =
                self.span(is_foreground, row, columns).start..self.span(is_foreground, row + batch - 1, columns).end;
            self.pixels[span].fill(colour);
        }
        let cells =
            |axis: usize, span: &Range<usize>| (span.start / CELL[axis] * CELL[axis]..span.end).step_by(CELL[axis]);
        for y in cells(1, rows) {
            cells(0, columns).for_each(|x| self.changed[cell(x, y)] = true);
        }
    }

    #[inline(always)]
    pub(super) fn layer(&mut self, is_foreground: bool, is_upside_down: bool) -> Layer<'_> {
        let (stride, height) = (self.stride(), usize::from(self.size[1]));
        let (first_row, step) = if is_upside_down { (TILE - 1, stride.wrapping_neg()) } else { (0, stride) };
        let origin = self.pixels.as_mut_ptr().wrapping_add(self.index(is_foreground, 0, first_row));
        Layer { origin, step, reach: [stride, height + TILE], changed: &mut self.changed }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        usize::from(self.size[0]) + TILE
    }

    /// Where a point counted from the corner of the margin is in `pixels`.
    #[inline(always)]
    fn index(&self, is_foreground: bool, x: usize, y: usize) -> usize {
        y * self.stride() + x + self.starts[usize::from(is_foreground)]
    }

    fn span(&self, is_foreground: bool, row: usize, columns: &Range<usize>) -> Range<usize> {
        let start = self.index(is_foreground, TILE, row + TILE);
        start + columns.start..start + columns.end
    }
}

#[inline(always)]
fn cell(x: usize, y: usize) -> usize {
    y / CELL[1] % CELL_COUNT[1] * CELL_COUNT[0] + x / CELL[0] % CELL_COUNT[0]
}
