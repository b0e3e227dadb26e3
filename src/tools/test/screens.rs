//! Comparing a screen with a picture, and saving both and their difference.

use super::outcome::Failure;
use crate::api::error::quoted;
use crate::support::{input, output};
use crate::{Error, ErrorKind, Screen};
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The pictures of a failure go in this folder, beside the expected one.
const FAILURES: &str = "failures";
const MARK: [u8; 3] = [0xff, 0x00, 0xff];

/// Saves the screen unless the picture shows it already, and returns whether it did.
pub fn update(picture: &Path, screen: &Screen) -> Result<bool, Error> {
    let differs = load(picture).ok().as_ref() != Some(screen);
    if differs {
        save(picture, screen)?;
    }
    Ok(differs)
}

pub fn compare(picture: &Path, actual: &Screen) -> Result<Option<Failure>, Error> {
    let folder = picture.with_file_name(FAILURES);
    let paths: [PathBuf; 3] = ["expected.png", "actual.png", "difference.png"]
        .map(|ending| folder.join(picture.file_name().unwrap_or_default()).with_extension(ending));
    // Pictures of an earlier failure would mislead. The folder goes only if that leaves it empty.
    paths.iter().for_each(|path| drop(fs::remove_file(path)));
    let _ = fs::remove_dir(&folder);

    let name = quoted(picture);
    let (message, pictures) = match load(picture) {
        Ok(expected) if expected == *actual => return Ok(None),
        Ok(expected) => {
            let (difference, count) = difference(&expected, actual);
            let size = |screen: &Screen| format!("{} by {}", screen.width, screen.height);
            let message = match size(&expected) == size(actual) {
                true => format!("the screen differs from {name} in {count} pixel{}", if count == 1 { "" } else { "s" }),
                false => format!("the screen is {}, and {name} is {}", size(actual), size(&expected)),
            };
            (message, [Some(expected), Some(actual.clone()), Some(difference)])
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            (format!("there is no picture {name} yet"), [None, Some(actual.clone()), None])
        }
        Err(error) => (format!("cannot read {name}: {error}"), [None, Some(actual.clone()), None]),
    };
    let mut details = String::new();
    fs::create_dir_all(&folder).map_err(Error::io("make", &folder))?;
    for (path, screen) in paths.iter().zip(&pictures) {
        // A PNG cannot hold a screen of no pixels.
        if let Some(screen) = screen.as_ref().filter(|screen| !screen.pixels.is_empty()) {
            save(path, screen)?;
            details += &format!("  saved {}\n", path.display());
        }
    }
    Ok(Some(
        Failure::new(message).with_details(details + "  if the screen is right, --update makes it the expected one\n"),
    ))
}

/// A dim copy of `actual` in which the pixels that differ stand out, and their number.
fn difference(expected: &Screen, actual: &Screen) -> (Screen, usize) {
    let (width, height) = (expected.width.max(actual.width), expected.height.max(actual.height));
    let pixel_of =
        |screen: &Screen, x, y| (x < screen.width && y < screen.height).then(|| screen.pixels[y * screen.width + x]);
    let pixel = |index: usize| match [expected, actual].map(|screen| pixel_of(screen, index % width, index / width)) {
        [Some(one), Some(other)] if one == other => one.map(|channel| channel / 3),
        _ => MARK,
    };
    let pixels: Vec<_> = (0..width * height).map(pixel).collect();
    let count = pixels.iter().filter(|&&pixel| pixel == MARK).count();
    (Screen { width, height, pixels }, count)
}

/// It takes any kind of PNG, since people run their pictures through optimisers.
fn load(path: &Path) -> io::Result<Screen> {
    let mut decoder = png::Decoder::new(Cursor::new(input::read(path).map_err(|error| error.cause)?));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let size = reader.output_buffer_size().filter(|&size| size as u64 <= input::SIZE_LIMIT);
    let mut bytes = vec![0; size.ok_or(io::ErrorKind::FileTooLarge)?];
    let frame = reader.next_frame(&mut bytes)?;
    let colour = |samples: &[u8]| samples.first_chunk().copied().unwrap_or([samples[0]; 3]);
    let pixels = bytes[..frame.buffer_size()].chunks(frame.color_type.samples()).map(colour).collect();
    Ok(Screen { width: frame.width as usize, height: frame.height as usize, pixels })
}

fn save(path: &Path, screen: &Screen) -> Result<(), Error> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, screen.width as u32, screen.height as u32);
    encoder.set_color(png::ColorType::Rgb);
    let encoded = encoder.write_header().and_then(|mut writer| writer.write_image_data(screen.pixels.as_flattened()));
    encoded.map_err(|error| Error::new(ErrorKind::Io, format!("cannot write {}: {error}", quoted(path))))?;
    Ok(output::replace(&[output::File { path, bytes: &bytes, executable: false }])?)
}
