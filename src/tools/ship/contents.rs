//! What each archive is called, and what it holds.

use super::archive::{self, Entry};
use super::cannot_pack;
use crate::Error;
use crate::api::choices::Platform;
use crate::driver::aot::Build;
use uxnc_runtime::metadata::Metadata;
use uxnc_runtime::package::Package;

/// The licences of all that a built program holds. `make notices` writes the file.
const NOTICES: &str = include_str!("notices.txt");
const DESKTOP_ICON_SIDE: usize = 192;

pub fn archive_name(name: &str, platform: Platform) -> String {
    let is_linux = matches!(platform, Platform::Linux | Platform::LinuxAarch64);
    format!("{name}-{}.{}", platform.name(), if is_linux { "tar.gz" } else { "zip" })
}

/// `built` is the executable or the page.
pub fn entries(build: &Build, platform: Platform, built: &[u8]) -> Result<Vec<Entry>, Error> {
    let name = &build.program.name;
    // itch.io wants the page at the top.
    let folder = if platform == Platform::Web { String::new() } else { format!("{name}/") };
    let file =
        |name: &str, bytes: &[u8]| Entry { path: folder.clone() + name, bytes: bytes.into(), is_executable: false };
    let executable = |name: &str| Entry { is_executable: true, ..file(name, built) };
    let mut entries = match platform {
        Platform::Linux | Platform::LinuxAarch64 => {
            let entry = desktop_entry(&build.package()?, build.icon().is_some(), build.needs_window());
            let icon = build.icon().map(|icon| file(&format!("{name}.png"), &icon.png(DESKTOP_ICON_SIDE)));
            [executable(name), file(&format!("{name}.desktop"), entry.as_bytes())].into_iter().chain(icon).collect()
        }
        Platform::Windows => vec![executable(&format!("{name}.exe"))],
        Platform::MacOs => vec![executable(name)],
        Platform::Web => vec![file("index.html", built)],
    };
    entries.push(file("NOTICES.txt", NOTICES.as_bytes()));
    Ok(entries)
}

/// The name and bytes of the download for other emulators. A ROM holds no files, so any assets go in a zip beside it.
pub fn rom(build: &Build) -> Result<(String, Vec<u8>), Error> {
    let Package { name, rom, embedded, .. } = build.package()?;
    let own_name = format!("{name}.rom");
    if embedded.is_empty() {
        return Ok((own_name, rom.into()));
    }
    let assets = embedded.iter().filter(|asset| asset.path != own_name).map(|asset| (asset.path, asset.contents));
    let entry = |(path, contents): (&str, Option<&[u8]>)| Entry {
        path: format!("{name}/{path}{}", if contents.is_some() { "" } else { "/" }),
        bytes: contents.unwrap_or_default().into(),
        is_executable: false,
    };
    let entries: Vec<_> = [(&*own_name, Some(rom))].into_iter().chain(assets).map(entry).collect();
    Ok((format!("{name}-rom.zip"), archive::zip(&entries).map_err(cannot_pack)?))
}

/// A launcher, in the format of freedesktop.org, for when the executable and the icon have been installed.
fn desktop_entry(package: &Package, has_icon: bool, has_window: bool) -> String {
    let value = |text: &str| text.replace('\\', "\\\\").replace(char::is_control, " ").trim().to_owned();
    let (name, title) = (package.name, value(&package.title()));
    let comment = value(Metadata::of(package.rom).description.lines().next().unwrap_or_default());
    let mut text = format!("[Desktop Entry]\nType=Application\nName={title}\nExec={name}\nTerminal={}\n", !has_window);
    if !comment.is_empty() && !comment.eq_ignore_ascii_case(&title) {
        text += &format!("Comment={comment}\n");
    }
    if has_icon {
        text += &format!("Icon={name}\n");
    }
    // A program that works among the user's own files is a tool.
    text + if has_window && package.save_dir.is_some() { "Categories=Game;\n" } else { "Categories=Utility;\n" }
}
