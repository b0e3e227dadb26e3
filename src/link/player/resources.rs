//! What Windows shows of an executable without running it.

use super::records::Result;
use crate::link::icon::Icon;
use editpe::types::{FixedFileInfo, VersionU16, VersionU32};
use editpe::{ResourceDirectory, VersionInfo, VersionStringTable};

/// American English in UTF-16, which Explorer shows in any language.
const TRANSLATION: VersionU16 = VersionU16 { major: 0x0409, minor: 0x04b0 };
/// The whole record must fit in 64 KiB.
const LONGEST_TITLE: usize = 256;

#[derive(Default)]
pub struct Resources<'a> {
    pub icon: Option<&'a Icon>,
    /// Without one, the title is left out too.
    pub version: Option<&'a str>,
    pub title: &'a str,
}

impl Resources<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.icon.is_none() && self.version.is_none()
    }

    pub(super) fn add_to(&self, directory: &mut ResourceDirectory) -> Result<()> {
        if let Some(icon) = self.icon {
            directory.set_main_icon(icon.ico())?;
        }
        let Some(version) = self.version else { return Ok(()) };
        let mut numbers = version.split(['.', '-', '+']).map_while(|part| part.parse::<u16>().ok()).fuse();
        let [a, b, c, d] = [(); 4].map(|()| u32::from(numbers.next().unwrap_or(0)));
        let number = VersionU32 { major: a << 16 | b, minor: c << 16 | d };
        let title = &self.title[..self.title.floor_char_boundary(LONGEST_TITLE)];
        let strings =
            [("FileDescription", title), ("FileVersion", version), ("ProductName", title), ("ProductVersion", version)];
        let strings = strings.into_iter().map(|(key, text)| (key.into(), text.into())).collect();
        Ok(directory.set_version_info(&VersionInfo {
            info: FixedFileInfo { file_version: number, product_version: number, ..FixedFileInfo::default() },
            strings: vec![VersionStringTable { key: "040904B0".into(), strings }],
            vars: vec![TRANSLATION],
        })?)
    }
}
