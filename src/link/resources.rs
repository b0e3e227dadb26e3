//! A Windows `.res` file, which Microsoft's linker takes as it is, and MinGW's after `windres` has converted it.

use ico::IconDirEntry;

const ICON: u16 = 3;
const ICON_GROUP: u16 = 14;

/// The file for one icon in several sizes: a resource for each size, then the group that lists them.
pub fn of_icon(images: &[IconDirEntry]) -> Vec<u8> {
    let mut file = Vec::new();
    // An empty resource marks the format.
    append(&mut file, 0, 0, &[]);
    let mut group = shorts(&[0, 1, images.len() as u16]);
    for (image, id) in images.iter().zip(1..) {
        append(&mut file, ICON, id, image.data());
        let (palette_size, planes) = (0, 1);
        group.extend([image.width() as u8, image.height() as u8]);
        group.extend(shorts(&[palette_size, planes, image.bits_per_pixel()]));
        group.extend((image.data().len() as u32).to_le_bytes());
        group.extend(id.to_le_bytes());
    }
    append(&mut file, ICON_GROUP, 1, &group);
    file
}

fn append(file: &mut Vec<u8>, kind: u16, id: u16, data: &[u8]) {
    const HEADER_SIZE: u32 = 32;
    /// Says that a number follows, in the place of a name.
    const NUMBERED: u16 = 0xffff;
    file.extend((data.len() as u32).to_le_bytes());
    file.extend(HEADER_SIZE.to_le_bytes());
    file.extend(shorts(&[NUMBERED, kind, NUMBERED, id]));
    // No versions, flags or language.
    file.extend([0; 16]);
    file.extend(data);
    file.resize(file.len().next_multiple_of(4), 0);
}

fn shorts(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_image_is_a_resource_and_the_group_names_it() {
        let image = IconDirEntry::encode(&ico::IconImage::from_rgba_data(3, 2, vec![0xff; 24])).unwrap();
        let file = of_icon(std::slice::from_ref(&image));
        let (mut rest, mut resources) = (&file[..], Vec::new());
        while let Some((header, after)) = rest.split_first_chunk::<32>() {
            let size = u32::from_le_bytes(*header.first_chunk().unwrap()) as usize;
            resources.push((header[10], header[14], &after[..size]));
            rest = &after[size.next_multiple_of(4)..];
        }
        let (depth, size) = (image.bits_per_pixel() as u8, image.data().len() as u8);
        let group = [0, 0, 1, 0, 1, 0, 3, 2, 0, 0, 1, 0, depth, 0, size, 0, 0, 0, 1, 0];
        assert_eq!(resources, [(0, 0, &[][..]), (3, 1, image.data()), (14, 1, &group)]);
    }
}
