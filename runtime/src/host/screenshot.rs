//! `UXNC_SCREENSHOT`.

use crate::devices::screen::Canvas;
use crate::devices::system::{Palette, palette};
use crate::machine::State;
use std::io::{self, Write};
use std::path::Path;

#[derive(Clone, Copy)]
pub enum Format {
    Png,
    Ppm,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        let known = [("png", Self::Png), ("ppm", Self::Ppm)];
        known.into_iter().find_map(|(name, format)| extension.eq_ignore_ascii_case(name).then_some(format))
    }
}

pub fn write(out: &mut impl Write, format: Format, canvas: &Canvas, state: &State) -> io::Result<()> {
    match format {
        Format::Png => write_png(out, canvas, &palette(state)),
        Format::Ppm => write_ppm(out, canvas, &palette(state)),
    }
}

fn write_ppm(out: &mut impl Write, canvas: &Canvas, palette: &Palette) -> io::Result<()> {
    let [width, height] = canvas.size();
    write!(out, "P6\n{width} {height}\n255\n")?;
    let mut pixels = vec![[0; 3]; width];
    (0..height).try_for_each(|row| {
        canvas.render(row, 0, palette, &mut pixels);
        out.write_all(pixels.as_flattened())
    })
}

fn write_png(out: &mut impl Write, canvas: &Canvas, palette: &Palette) -> io::Result<()> {
    let [width, height] = canvas.size();
    if width == 0 || height == 0 {
        return Err(io::Error::other(format!("a PNG cannot hold a screen of {width} by {height}")));
    }
    let mut pixels = vec![0; width * height];
    for (row, pixels) in pixels.chunks_mut(width).enumerate() {
        canvas.render(row, 0, &[0, 1, 2, 3], pixels);
    }
    let mut encoder = png::Encoder::new(out, width as u32, height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    Ok(writer.finish()?)
}
