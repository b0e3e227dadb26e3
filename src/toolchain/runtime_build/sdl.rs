//! SDL, which the `sdl2-sys` crate builds with CMake.

use super::cargo::Cargo;
use super::workspace::files_below;
use super::{RuntimeBuild, succeeds, tool};
use crate::toolchain::failure::{Failure, Result};
use crate::toolchain::target::System;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::{fs, io};

/// The name of the CMake toolchain file among the sources.
const OPTIONS: &str = "sdl.cmake";

/// The one for Microsoft's compiler, which includes [`OPTIONS`].
const MSVC_OPTIONS: &str = "sdl-msvc.cmake";

/// The source that lists the Debian packages that a full build of SDL needs.
const PACKAGES: &str = "sdl-packages.txt";

const VIDEO_LIBRARIES: [&str; 2] = ["libXext.so", "libwayland-client.so"];
const AUDIO_LIBRARIES: [&str; 2] = ["libasound.so", "libpulse.so"];

impl RuntimeBuild<'_> {
    fn sdl_options(&self) -> &'static str {
        if self.target.is_msvc() { MSVC_OPTIONS } else { OPTIONS }
    }

    /// The environment variables that the `sdl2-sys` crate and [`OPTIONS`] read.
    pub(super) fn sdl_variables(&self) -> Vec<(&'static str, OsString)> {
        let mut options = self.workspace().join(self.sdl_options()).into_os_string();
        if cfg!(windows) {
            // CMake copies the path into scripts, where a backslash is an escape.
            options = options.to_string_lossy().replace('\\', "/").into();
        }
        let mut variables = vec![("SDL2_BUILD_PROFILE", "MinSizeRel".into()), ("SDL2_TOOLCHAIN", options)];
        // CMake finds Apple's and Microsoft's compilers by itself.
        let target = self.target;
        let needs_cross_compiler = !target.is_host() && target.system != System::MacOs && !target.is_msvc();
        if needs_cross_compiler || self.sysroot().is_some() {
            variables.extend([
                ("UXNC_CROSS_SYSTEM", if target.system == System::Windows { "Windows" } else { "Linux" }.into()),
                ("UXNC_CROSS_PROCESSOR", target.triple.architecture.to_string().into()),
                ("UXNC_CROSS_COMPILER", target.compiler().into()),
            ]);
            variables.extend(self.sysroot().map(|folder| ("UXNC_CROSS_SYSROOT", folder.into())));
            let desktop = desktop_folder(VIDEO_LIBRARIES).filter(|_| target.system == System::Linux);
            variables.extend(desktop.map(|folder| ("UXNC_CROSS_DESKTOP_LIBRARIES", folder.into())));
        }
        variables
    }

    /// Checks for what SDL needs before building it, which takes minutes.
    pub(super) fn check_sdl_prerequisites(&self) -> Result<()> {
        let is_linux = self.target.system == System::Linux;
        if self.target.is_macos_from_elsewhere() {
            Err("a window or sound on macOS needs Apple's libraries, which only a Mac has\n\
                 build there with uxnc, or make a page, which plays in any browser, or pass --runtime console for headless runs only"
                .to_owned()
                .into())
        } else if !succeeds(Command::new(tool("CMAKE", "cmake")).arg("--version")) {
            Err(self.sdl_lacks("cmake"))
        } else if is_linux && desktop_folder(VIDEO_LIBRARIES).is_none() {
            Err(self.sdl_lacks("the development files of X11 or Wayland"))
        } else if is_linux && desktop_folder(AUDIO_LIBRARIES).is_none() {
            Err(self.sdl_lacks("the development files of ALSA or PulseAudio"))
        } else {
            Ok(())
        }
    }

    /// Makes cargo rebuild SDL if its options or variables have changed. Cargo does not track them.
    pub(super) fn clean_outdated_sdl(&self, cargo: &Cargo) -> io::Result<()> {
        let variables = format!("{:?}", self.sdl_variables());
        let settings = [self.source(OPTIONS), self.source(self.sdl_options()), variables.as_bytes()].concat();
        let record = self.folder.join(format!("{}.sdl-settings", self.target));
        if fs::read(&record).is_ok_and(|old| old == settings) {
            return Ok(());
        }
        cargo.clean("sdl2-sys");
        fs::write(record, settings)
    }

    /// SDL builds without complaint when it finds no video or audio system, so this checks which drivers it was given.
    pub(super) fn check_sdl_drivers(&self, cargo: &Cargo) -> Result<()> {
        let config = self.sdl_config()?;
        let Some(missing) = missing_sdl_driver(&config) else { return Ok(()) };
        // CMake would remember what it did not find, even once that is installed.
        cargo.clean("sdl2-sys");
        Err(self.sdl_lacks(&format!("the development files of {missing}")))
    }

    /// The `SDL_config.h` that CMake wrote. Cargo keeps those of earlier builds too.
    fn sdl_config(&self) -> io::Result<String> {
        let files = files_below(&self.output_folder().join("build"))?;
        let configs = files.iter().filter(|path| path.ends_with("include/SDL2/SDL_config.h"));
        let newest = configs.max_by_key(|path| fs::metadata(path).and_then(|found| found.modified()).ok());
        fs::read_to_string(newest.ok_or_else(|| io::Error::other("SDL left no SDL_config.h"))?)
    }

    fn sdl_lacks(&self, what: &str) -> Failure {
        let how = if self.target.system == System::Linux {
            format!(
                "on Debian or Ubuntu: apt install {}",
                String::from_utf8_lossy(self.source(PACKAGES)).trim().replace('\n', " ")
            )
        } else {
            "run: apt install cmake; on a Mac: brew install cmake; on Windows: winget install Kitware.CMake".to_owned()
        };
        format!("building SDL for {} needs {what}\n{how}", self.target).into()
    }
}

/// The folder in which this machine has either library. [`OPTIONS`] says why they serve for any Linux target.
fn desktop_folder(libraries: [&str; 2]) -> Option<PathBuf> {
    libraries.into_iter().find_map(|name| {
        let output = Command::new("cc").arg(format!("-print-file-name={name}")).output().ok()?;
        let path = PathBuf::from(String::from_utf8_lossy(&output.stdout).trim_end());
        // The compiler prints the bare name of a file that it cannot find.
        Some(path.parent().filter(|_| path.is_absolute())?.to_owned())
    })
}

/// The kind of system for which an `SDL_config.h` turns on no real driver.
fn missing_sdl_driver(config: &str) -> Option<&'static str> {
    let has_any = |kind: &str, drivers: &[&str]| {
        drivers.iter().any(|driver| config.contains(&format!("#define SDL_{kind}_DRIVER_{driver} 1")))
    };
    if !has_any("VIDEO", &["X11", "WAYLAND", "WINDOWS", "COCOA"]) {
        Some("a video system")
    } else if !has_any("AUDIO", &["ALSA", "PULSEAUDIO", "PIPEWIRE", "WASAPI", "DSOUND", "COREAUDIO"]) {
        Some("an audio system")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::missing_sdl_driver;

    #[test]
    fn an_sdl_with_only_dummy_drivers_is_refused() {
        let dummies = "#define SDL_VIDEO_DRIVER_DUMMY 1\n/* #undef SDL_VIDEO_DRIVER_X11 */\n\
                       #define SDL_AUDIO_DRIVER_DISK 1\n/* #undef SDL_AUDIO_DRIVER_ALSA */\n";
        let with_video = format!("{dummies}#define SDL_VIDEO_DRIVER_WAYLAND 1\n");
        let with_both = format!("{with_video}#define SDL_AUDIO_DRIVER_PULSEAUDIO 1\n");
        assert_eq!(missing_sdl_driver(dummies), Some("a video system"));
        assert_eq!(missing_sdl_driver(&with_video), Some("an audio system"));
        assert_eq!(missing_sdl_driver(&with_both), None);
    }
}
