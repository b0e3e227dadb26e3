//! A program's icon, from its ROM or from a PNG file, in the sizes that desktops and browsers show.

use ico::{IconDir, IconDirEntry, IconImage, ResourceType};
use png::{Decoder, Transformations};
use std::io::Cursor;
use uxnc_runtime::metadata::{ICON_SIZE, Metadata};

/// Windows would blur the pixels if it scaled the icon up itself.
const WINDOWS_SIDES: [usize; 4] = [24, 48, 96, 240];
const LARGEST_SIDE: usize = 4096;

/// The ports of the red, green and blue of the four colours.
const COLOUR_PORTS: [u8; 3] = [0x08, 0x0a, 0x0c];
const GREYS: u16 = 0xf05a;

/// A square picture.
pub struct Icon {
    side: usize,
    /// Red, green, blue and alpha, row by row.
    pixels: Vec<[u8; 4]>,
}

impl Icon {
    pub fn of_rom(rom: &[u8]) -> Option<Self> {
        let icon = Metadata::of(rom).icon?;
        let [red, green, blue] = palette(rom).unwrap_or([GREYS; 3]);
        let pixel =
            |&colour: &u8| [red, green, blue, 0xffff].map(|nibbles| (nibbles >> (12 - 4 * colour) & 0xf) as u8 * 0x11);
        Some(Self { side: ICON_SIZE, pixels: icon.as_flattened().iter().map(pixel).collect() })
    }

    /// A picture that is not square gets clear margins.
    pub fn from_png(file: &[u8]) -> Result<Self, String> {
        let mut decoder = Decoder::new(Cursor::new(file));
        decoder.set_transformations(Transformations::ALPHA | Transformations::STRIP_16);
        let mut reader = decoder.read_info().map_err(|error| error.to_string())?;
        let [width, height] = [reader.info().width, reader.info().height].map(|length| length as usize);
        let side = width.max(height);
        if side > LARGEST_SIDE {
            return Err(format!("it is more than {LARGEST_SIDE} pixels across"));
        }
        let mut bytes = vec![0; reader.output_buffer_size().unwrap_or_default()];
        let frame = reader.next_frame(&mut bytes).map_err(|error| error.to_string())?;
        let mut pixels = vec![[0; 4]; side * side];
        for (index, samples) in bytes.chunks_exact(frame.color_type.samples()).enumerate() {
            let place = (index / width + (side - height) / 2) * side + index % width + (side - width) / 2;
            pixels[place] = match *samples {
                [red, green, blue, alpha] => [red, green, blue, alpha],
                [grey, alpha] => [grey, grey, grey, alpha],
                _ => return Err("its pixels have an unknown format".into()),
            };
        }
        Ok(Self { side, pixels })
    }

    /// An `.ico` file, for Windows.
    pub fn ico(&self) -> Vec<u8> {
        let (mut icon, mut file) = (IconDir::new(ResourceType::Icon), Vec::new());
        for side in WINDOWS_SIDES {
            icon.add_entry(IconDirEntry::encode(&self.image(side)).expect("an icon may have this size"));
        }
        icon.write(&mut file).expect("memory can be written");
        file
    }

    pub fn png(&self, side: usize) -> Vec<u8> {
        let mut file = Vec::new();
        self.image(side).write_png(&mut file).expect("memory can be written");
        file
    }

    /// Its pixels at another size. Enlarging keeps edges sharp, and shrinking averages.
    pub fn rgba(&self, side: usize) -> Vec<u8> {
        let covered = |at: usize| at * self.side / side..((at + 1) * self.side / side).max(at * self.side / side + 1);
        let pixel = |index: usize| {
            let area = covered(index / side).flat_map(|y| &self.pixels[y * self.side..][covered(index % side)]);
            let (mut sums, mut count) = ([0u64; 4], 0);
            for &[red, green, blue, alpha] in area {
                // A clear pixel's colour counts for nothing.
                for (sum, part) in sums.iter_mut().zip([red, green, blue, 1]) {
                    *sum += u64::from(part) * u64::from(alpha);
                }
                count += 1;
            }
            let [red, green, blue, _] = sums.map(|sum| sum / sums[3].max(1));
            [red, green, blue, sums[3] / count].map(|part| part as u8)
        };
        (0..side * side).flat_map(pixel).collect()
    }

    fn image(&self, side: usize) -> IconImage {
        IconImage::from_rgba_data(side as u32, side as u32, self.rgba(side))
    }
}

/// The icon has no colours of its own, but most programs set theirs with `#hhll .System/r DEO2` and its like.
fn palette(rom: &[u8]) -> Option<[u16; 3]> {
    let channel = |wanted| {
        rom.windows(6).find_map(|code| match *code {
            [0xa0, high, low, 0x80, port, 0x37] if port == wanted => Some(u16::from_be_bytes([high, low])),
            _ => None,
        })
    };
    let [red, green, blue] = COLOUR_PORTS.map(channel);
    Some([red?, green?, blue?])
}

#[cfg(test)]
mod tests {
    use super::*;
    use uxnc_runtime::isa::Dialect;

    /// The red, green, blue and alpha of the first three pixels of the second size, whose zoom is 2.
    fn first_pixels(set_colours: &str) -> Vec<u8> {
        let source = format!("|100 ;meta #06 DEO2 {set_colours} BRK @meta 00 00 01 83 =icon @icon 80");
        let rom = crate::asm::assemble("test.tal", source.as_bytes(), Dialect::Current).unwrap().rom;
        IconDir::read(std::io::Cursor::new(Icon::of_rom(&rom).unwrap().ico())).unwrap().entries()[1]
            .decode()
            .unwrap()
            .rgba_data()[..12]
            .to_vec()
    }

    #[test]
    fn the_icon_has_the_programs_colours_or_greys() {
        let [one, zero] = [[0x22, 0x66, 0xaa, 0xff], [0x11, 0x55, 0x99, 0xff]];
        assert_eq!(first_pixels("#1234 #08 DEO2 #5678 #0a DEO2 #9abc #0c DEO2"), [one, one, zero].concat());
        assert_eq!(first_pixels(""), [[0, 0, 0, 0xff], [0, 0, 0, 0xff], [0xff; 4]].concat());
    }

    #[test]
    fn a_rom_without_metadata_has_none() {
        assert!(Icon::of_rom(&[0x80, 0x01]).is_none());
    }
}
