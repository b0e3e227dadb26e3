//! `UXNC_SCREENSHOT`.

use crate::devices::screen::Canvas;
use crate::devices::system::{Palette, palette};
use crate::machine::State;
use miniz_oxide::deflate::{CompressionLevel, compress_to_vec_zlib};
use std::io::{self, Write};
use std::path::Path;

const PNG_SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// Eight bits, which index a palette; the usual compression and filters; no interlacing.
const PNG_PIXEL_FORMAT: [u8; 5] = [8, 3, 0, 0, 0];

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

pub fn write(out: &mut dyn Write, format: Format, canvas: &Canvas, state: &State) -> io::Result<()> {
    match format {
        Format::Png => write_png(out, canvas, &palette(state)),
        Format::Ppm => write_ppm(out, canvas, &palette(state)),
    }
}

fn write_ppm(out: &mut dyn Write, canvas: &Canvas, palette: &Palette) -> io::Result<()> {
    let [width, height] = canvas.size();
    write!(out, "P6\n{width} {height}\n255\n")?;
    let mut pixels = vec![[0; 3]; width];
    (0..height).try_for_each(|row| {
        canvas.render(row, 0, palette, &mut pixels);
        out.write_all(pixels.as_flattened())
    })
}

/// The `png` crate, with its filters and tables, would be a tenth of a console program.
fn write_png(out: &mut dyn Write, canvas: &Canvas, palette: &Palette) -> io::Result<()> {
    let [width, height] = canvas.size();
    if width == 0 || height == 0 {
        return Err(io::Error::other(format!("a PNG cannot hold a screen of {width} by {height}")));
    }
    // Each row starts with the number of its filter, and 0 is none.
    let mut rows = vec![0; (1 + width) * height];
    for (row, bytes) in rows.chunks_mut(1 + width).enumerate() {
        canvas.render(row, 0, &[0, 1, 2, 3], &mut bytes[1..]);
    }
    let size = [width, height].map(|length| (length as u32).to_be_bytes());
    out.write_all(PNG_SIGNATURE)?;
    write_chunk(out, b"IHDR", &[size.as_flattened(), &PNG_PIXEL_FORMAT].concat())?;
    write_chunk(out, b"PLTE", palette.as_flattened())?;
    write_chunk(out, b"IDAT", &compress_to_vec_zlib(&rows, CompressionLevel::DefaultLevel as u8))?;
    write_chunk(out, b"IEND", &[])
}

fn write_chunk(out: &mut dyn Write, kind: &[u8; 4], data: &[u8]) -> io::Result<()> {
    let length = u32::try_from(data.len()).map_err(io::Error::other)?;
    let checksum = crc32(kind.iter().chain(data));
    out.write_all(&[&length.to_be_bytes(), kind, data, &checksum.to_be_bytes()].concat())
}

/// A bit at a time, which needs no table.
fn crc32<'a>(bytes: impl Iterator<Item = &'a u8>) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let mut remainder = u32::MAX;
    for &byte in bytes {
        remainder ^= u32::from(byte);
        for _ in 0..8 {
            remainder = (remainder >> 1) ^ (POLYNOMIAL * (remainder & 1));
        }
    }
    !remainder
}
