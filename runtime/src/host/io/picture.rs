//! The screen, converted to the pixel format of the window or the page.

use crate::devices::screen::{Canvas, Region};
use crate::devices::system::{Palette, palette};
use crate::machine::State;

/// Red, green, blue and alpha in a page. In a window, the word `0xffRRGGBB` in the processor's byte order.
pub type Pixel = [u8; 4];

/// With more regions waiting than this, one upload of everything is cheaper.
const MOST_REGIONS: usize = 48;

#[derive(Default)]
pub struct Picture {
    pub size: [usize; 2],
    pub pixels: Vec<Pixel>,
    /// What has changed and not yet been uploaded.
    pub regions: Vec<Region>,
    /// `None` until the first update.
    palette: Option<Palette>,
}

impl Picture {
    /// Converts what has changed, and returns whether anything has.
    pub fn update(&mut self, canvas: &mut Canvas, state: &State) -> bool {
        let (size @ [width, height], palette) = (canvas.size(), Some(palette(state)));
        let is_new = (size, palette) != (self.size, self.palette);
        if is_new {
            (self.size, self.palette) = (size, palette);
            self.pixels.resize(width * height, Pixel::default());
            self.regions.clear();
            canvas.invalidate();
        }
        let (changes, colours) = (canvas.take_changes(), self.colours());
        for Region { columns, rows } in &changes {
            for row in rows.clone() {
                canvas.compose(row, columns.start, &colours, &mut self.pixels[row * width..][columns.clone()]);
            }
        }
        let has_changed = is_new || !changes.is_empty();
        self.regions.extend(changes);
        if self.regions.len() > MOST_REGIONS {
            self.invalidate();
        }
        has_changed
    }

    pub fn invalidate(&mut self) {
        self.regions = vec![Region { columns: 0..self.size[0], rows: 0..self.size[1] }];
    }

    pub fn colours(&self) -> [Pixel; 4] {
        let pixel = |[red, green, blue]: [u8; 3]| {
            if cfg!(target_family = "wasm") {
                [red, green, blue, 0xff]
            } else {
                u32::from_be_bytes([0xff, red, green, blue]).to_ne_bytes()
            }
        };
        self.palette.unwrap_or_default().map(pixel)
    }
}
