//! The screen as a canvas element takes it: red, green, blue and alpha for each pixel.

use crate::devices::screen::{Canvas, Region};
use crate::devices::system::{Palette, palette};
use crate::machine::State;

#[derive(Default)]
pub struct Picture {
    pub pixels: Vec<[u8; 4]>,
    /// The size and the palette that it was drawn with.
    drawn_with: Option<([usize; 2], Palette)>,
}

impl Picture {
    /// Converts what has changed, and returns whether anything has.
    pub fn update(&mut self, canvas: &mut Canvas, state: &State) -> bool {
        let (size @ [width, height], palette) = (canvas.size(), palette(state));
        let is_new = self.drawn_with.replace((size, palette)) != Some((size, palette));
        if is_new {
            self.pixels.resize(width * height, [0; 4]);
            canvas.invalidate();
        }
        let colours = palette.map(|[red, green, blue]| [red, green, blue, 0xff]);
        let changes = canvas.take_changes();
        for Region { columns, rows } in &changes {
            for row in rows.clone() {
                let line = &mut self.pixels[row * width..];
                canvas.render(row, columns.start, &colours, &mut line[columns.clone()]);
            }
        }
        is_new || !changes.is_empty()
    }
}
