//! The resources of a Windows executable: as a `.res` file for a linker, and as the section that a linker makes of it.

use ico::IconDirEntry;
use object::LittleEndian as LE;
use object::pe::IMAGE_RESOURCE_DATA_IS_DIRECTORY;
use object::read::pe::PeFile64;

const ICON: u16 = 3;
const ICON_GROUP: u16 = 14;
const NEUTRAL_LANGUAGE: u16 = 0;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Resource {
    /// Its kind, its number and its language: the three levels of a section's tree.
    key: [u16; 3],
    data: Vec<u8>,
}

/// One icon in several sizes: a resource for each size, then the group that lists them.
pub fn of_icon(images: &[IconDirEntry]) -> Vec<Resource> {
    let mut resources = Vec::new();
    let mut group = shorts(&[0, 1, images.len() as u16]);
    for (image, id) in images.iter().zip(1..) {
        resources.push(Resource { key: [ICON, id, NEUTRAL_LANGUAGE], data: image.data().to_vec() });
        let (palette_size, planes) = (0, 1);
        group.extend([image.width() as u8, image.height() as u8]);
        group.extend(shorts(&[palette_size, planes, image.bits_per_pixel()]));
        group.extend((image.data().len() as u32).to_le_bytes());
        group.extend(id.to_le_bytes());
    }
    resources.push(Resource { key: [ICON_GROUP, 1, NEUTRAL_LANGUAGE], data: group });
    resources
}

/// Those that an executable has, such as a manifest. `None` if they are damaged, or one has a name for a number.
pub fn of_executable(executable: &PeFile64) -> Option<Vec<Resource>> {
    let (file, sections) = (executable.data(), executable.section_table());
    let Some(tree) = executable.data_directories().resource_directory(file, &sections).ok()? else {
        return Some(Vec::new());
    };
    let mut resources = Vec::new();
    for kind in tree.root().ok()?.entries {
        for number in kind.data(tree).ok()?.table()?.entries {
            for language in number.data(tree).ok()?.table()?.entries {
                let leaf = language.data(tree).ok()?.data()?;
                let data = sections.pe_data_at(file, leaf.offset_to_data.get(LE))?.get(..leaf.size.get(LE) as usize)?;
                let key = [kind.name_or_id().id()?, number.name_or_id().id()?, language.name_or_id().id()?];
                resources.push(Resource { key, data: data.to_vec() });
            }
        }
    }
    Some(resources)
}

/// A `.rsrc` section that is to lie at `address`.
pub fn section(mut resources: Vec<Resource>, address: u32) -> Vec<u8> {
    // Windows searches each level by halves.
    resources.sort();
    let mut section = Vec::new();
    append_directory(&mut section, &resources, 0, address);
    section
}

/// Appends the directory of resources whose keys agree before `level`, and then all that it leads to.
fn append_directory(section: &mut Vec<u8>, resources: &[Resource], level: usize, address: u32) {
    const ENTRY_SIZE: usize = 8;
    const LEAF_SIZE: u32 = 16;
    let branches = Vec::from_iter(resources.chunk_by(|a, b| a.key[level] == b.key[level]));
    // No flags, date or version, and no entries with names.
    section.extend([0; 14]);
    section.extend((branches.len() as u16).to_le_bytes());
    let entries = section.len();
    section.resize(entries + ENTRY_SIZE * branches.len(), 0);
    for (index, branch) in branches.into_iter().enumerate() {
        let (Resource { key, data }, offset) = (&branch[0], section.len() as u32);
        let is_leaf = level + 1 == key.len();
        let target = if is_leaf { offset } else { offset | IMAGE_RESOURCE_DATA_IS_DIRECTORY };
        section[entries + ENTRY_SIZE * index..][..ENTRY_SIZE].copy_from_slice(&longs(&[key[level].into(), target]));
        if is_leaf {
            section.extend(longs(&[address + offset + LEAF_SIZE, data.len() as u32, 0, 0]));
            section.extend(data);
            section.resize(section.len().next_multiple_of(8), 0);
        } else {
            append_directory(section, branch, level + 1, address);
        }
    }
}

/// A `.res` file, which Microsoft's linker takes as it is, and MinGW's after `windres` has converted it.
pub fn file(resources: &[Resource]) -> Vec<u8> {
    const HEADER_SIZE: u32 = 32;
    /// Says that a number follows, in the place of a name.
    const NUMBERED: u16 = 0xffff;
    let format_mark = Resource { key: [0; 3], data: Vec::new() };
    let mut file = Vec::new();
    for &Resource { key: [kind, id, language], ref data } in [&format_mark].into_iter().chain(resources) {
        file.extend(longs(&[data.len() as u32, HEADER_SIZE]));
        // The zeros are versions and flags.
        file.extend(shorts(&[NUMBERED, kind, NUMBERED, id, 0, 0, 0, language, 0, 0, 0, 0]));
        file.extend(data);
        file.resize(file.len().next_multiple_of(4), 0);
    }
    file
}

fn shorts(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn longs(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_image_is_a_resource_and_the_group_names_it() {
        let image = IconDirEntry::encode(&ico::IconImage::from_rgba_data(3, 2, vec![0xff; 24])).unwrap();
        let file = file(&of_icon(std::slice::from_ref(&image)));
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

    #[test]
    fn an_independent_reader_finds_each_resource_in_a_section() {
        let keys = [[ICON_GROUP, 1, 0], [ICON, 2, 0], [ICON, 1, 1033]];
        let bytes = section(keys.map(|key| Resource { key, data: vec![key[1] as u8; 3] }).into(), 0x5000);
        let tree = object::read::pe::ResourceDirectory::new(&bytes);
        let mut found = Vec::new();
        for kind in tree.root().unwrap().entries {
            for number in kind.data(tree).unwrap().table().unwrap().entries {
                let language = &number.data(tree).unwrap().table().unwrap().entries[0];
                let leaf = language.data(tree).unwrap().data().unwrap();
                let data = &bytes[leaf.offset_to_data.get(LE) as usize - 0x5000..][..leaf.size.get(LE) as usize];
                found.push(([kind, number, language].map(|entry| entry.name_or_id().id().unwrap()), data));
            }
        }
        assert_eq!(found, [(keys[2], &[1; 3][..]), (keys[1], &[2; 3]), (keys[0], &[1; 3])]);
    }
}
