//! Built programs in a real window, under Xvfb and Weston, with real key and mouse events from xdotool.

#![cfg(all(feature = "window", target_os = "linux"))]

mod desktop;
mod dropping;
mod files;
mod help;
mod input;
mod presentation;
mod rig;
mod sound;
mod watching;
