//! `uxnc run --gif`: a headless run as an animation.
//!
//! A GIF counts time in hundredths of a second, and browsers slow down any picture that lasts less than two. So every
//! second frame is kept. Each picture holds only the rectangle that has changed.

use super::request::Request;
use crate::api::error::quoted;
use crate::tools::report_file;
use crate::tools::scenario::{Scenario, setting};
use crate::{Error, ErrorKind, Instance};
use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use uxnc_runtime::devices::datetime::FRAMES_PER_SECOND;
use uxnc_runtime::devices::system::{self, Palette};
use uxnc_runtime::machine::Machine;

const FRAMES_PER_PICTURE: u64 = 2;
/// The screen has at most 4,095 pixels a side, and a GIF 65,535.
const LARGEST_ZOOM: usize = 16;

/// Returns the program's exit status. The run changes no file but the animation.
pub fn save(request: &Request, path: &Path) -> Result<u8, Error> {
    let program = request.source.load(request.reporter)?;
    request.show_checks(&program);
    let build = request.compiler.start(&program)?;
    let scenario = Scenario::new(&build, &request.invocation)?;
    report_file::check_name(path, &scenario.inputs)?;
    let frames = scenario
        .frames
        .ok_or_else(|| Error::setting("--gif saves a headless run, so it needs --frames or --replay"))?;
    let zooms = format!("a whole number from 1 to {LARGEST_ZOOM}");
    let zoom = setting(&request.invocation, "UXNC_ZOOM", &zooms)?.unwrap_or(1);
    if !(1..=LARGEST_ZOOM).contains(&zoom) {
        return Err(Error::setting(format!("the zoom must be {zooms}")));
    }

    let mut animation = Animation { zoom, pictures: Vec::new(), shown: None, size: [0; 2] };
    let status = scenario.drive(Machine::new(scenario.package.isa, scenario.package.rom, None), |instance| {
        scenario.reset(instance);
        for frame in 0..frames.max(1) {
            let goes_on = frame < frames && instance.frame();
            if frame.is_multiple_of(FRAMES_PER_PICTURE) || !goes_on {
                animation.add(Picture::of(instance), frame);
            }
            if !goes_on {
                break;
            }
        }
        // A reader that has gone is no reason to lose the animation.
        let _ = io::stdout().write_all(&instance.stdout());
        let _ = io::stderr().write_all(&instance.stderr());
        instance.session.status()
    })?;
    let refuse = |why: String| Error::new(ErrorKind::Io, format!("cannot write {}: {why}", quoted(path)));
    if animation.pictures.is_empty() {
        return Err(refuse("the screen has no pixels".into()));
    }
    let bytes = animation.encode().map_err(|error| refuse(error.to_string()))?;
    report_file::write(path, &bytes, &scenario.inputs).map(|()| status)
}

struct Picture {
    size: [usize; 2],
    palette: Palette,
    /// Each is an index into the palette.
    pixels: Vec<u8>,
}

impl Picture {
    fn of(instance: &Instance) -> Self {
        let (size, pixels) = instance.render(&[0, 1, 2, 3]);
        Self { size, palette: system::palette(&instance.session.machine.state), pixels }
    }

    /// The columns and the rows that differ from an earlier picture of the same size and palette.
    fn changes(&self, earlier: &Self) -> Option<[Range<usize>; 2]> {
        let width = self.size[0];
        let mut changes: Option<[Range<usize>; 2]> = None;
        for (y, (now, before)) in self.pixels.chunks(width).zip(earlier.pixels.chunks(width)).enumerate() {
            let differs = |&x: &usize| now[x] != before[x];
            if let Some((first, last)) = (0..width).find(differs).zip((0..width).rfind(differs)) {
                let [columns, rows] = changes.get_or_insert([first..last, y..y]);
                (*columns, rows.end) = (first.min(columns.start)..columns.end.max(last + 1), y + 1);
            }
        }
        changes
    }
}

struct Animation {
    zoom: usize,
    /// Already compressed, since a long run has thousands.
    pictures: Vec<gif::Frame<'static>>,
    shown: Option<Picture>,
    /// The largest that the screen has been.
    size: [usize; 2],
}

impl Animation {
    fn add(&mut self, picture: Picture, frame: u64) {
        if picture.pixels.is_empty() {
            return;
        }
        let hundredths = |frame: u64| frame * 100 / FRAMES_PER_SECOND;
        let delay = (hundredths(frame + FRAMES_PER_PICTURE) - hundredths(frame)) as u16;
        self.size = [0, 1].map(|axis| self.size[axis].max(picture.size[axis]));
        let region = match &self.shown {
            Some(shown) if (shown.size, shown.palette) == (picture.size, picture.palette) => picture.changes(shown),
            _ => Some(self.size.map(|length| 0..length)),
        };
        match (region, self.pictures.last_mut()) {
            (Some(region), _) => self.pictures.push(self.cut(&picture, region, delay)),
            (None, Some(last)) => last.delay = last.delay.saturating_add(delay),
            (None, None) => {}
        }
        self.shown = Some(picture);
    }

    /// What lies outside a screen that has shrunk gets the first colour.
    fn cut(&self, picture: &Picture, region: [Range<usize>; 2], delay: u16) -> gif::Frame<'static> {
        let (zoom, [width, height]) = (self.zoom, picture.size);
        let [columns, rows] = region.map(|span| span.start * zoom..span.end * zoom);
        let pixel = |x: usize, y: usize| if x < width && y < height { picture.pixels[y * width + x] } else { 0 };
        let pixels = rows.clone().flat_map(|y| columns.clone().map(move |x| pixel(x / zoom, y / zoom)));
        let mut frame = gif::Frame {
            delay,
            dispose: gif::DisposalMethod::Keep,
            left: columns.start as u16,
            top: rows.start as u16,
            width: columns.len() as u16,
            height: rows.len() as u16,
            palette: Some(picture.palette.as_flattened().into()),
            buffer: Cow::Owned(pixels.collect()),
            ..gif::Frame::default()
        };
        frame.make_lzw_pre_encoded();
        frame
    }

    fn encode(&self) -> Result<Vec<u8>, gif::EncodingError> {
        let [width, height] = self.size.map(|length| (length * self.zoom) as u16);
        let mut encoder = gif::Encoder::new(Vec::new(), width, height, &[])?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        self.pictures.iter().try_for_each(|picture| encoder.write_lzw_pre_encoded_frame(picture))?;
        encoder.into_inner()
    }
}
