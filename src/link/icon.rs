//! A ROM's icon, in the sizes that Windows and browsers show.

use ico::{IconDir, IconDirEntry, IconImage, ResourceType};
use uxnc_runtime::metadata::{ICON_SIZE, Metadata};

/// Windows would blur the pixels if it scaled the icon up itself.
const ZOOMS: [usize; 4] = [1, 2, 4, 10];

/// The ports of the red, green and blue of the four colours.
const COLOUR_PORTS: [u8; 3] = [0x08, 0x0a, 0x0c];
const GREYS: u16 = 0xf05a;

/// An `.ico` file, for Windows.
pub fn ico(rom: &[u8]) -> Option<Vec<u8>> {
    let (mut icon, mut file) = (IconDir::new(ResourceType::Icon), Vec::new());
    for zoom in ZOOMS {
        icon.add_entry(IconDirEntry::encode(&image(rom, zoom)?).ok()?);
    }
    icon.write(&mut file).ok()?;
    Some(file)
}

/// For a browser's tab, whose 16 or 32 pixels divide this size.
pub fn png(rom: &[u8]) -> Option<Vec<u8>> {
    let mut file = Vec::new();
    image(rom, 4)?.write_png(&mut file).ok()?;
    Some(file)
}

fn image(rom: &[u8], zoom: usize) -> Option<IconImage> {
    let icon = Metadata::of(rom).icon?;
    let [red, green, blue] = palette(rom).unwrap_or([GREYS; 3]);
    let size = ICON_SIZE * zoom;
    let pixels = (0..size * size).flat_map(|index| {
        let colour = icon[index / size / zoom][index % size / zoom];
        [red, green, blue, 0xffff].map(|nibbles| (nibbles >> (12 - 4 * colour) & 0xf) as u8 * 0x11)
    });
    Some(IconImage::from_rgba_data(size as u32, size as u32, pixels.collect()))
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
        IconDir::read(std::io::Cursor::new(ico(&rom).unwrap())).unwrap().entries()[1].decode().unwrap().rgba_data()
            [..12]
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
        assert!(ico(&[0x80, 0x01]).is_none());
    }
}
