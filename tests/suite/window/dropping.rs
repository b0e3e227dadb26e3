//! Dropping files on a window, as a file manager does by X11's XDND protocol. xdotool cannot.

use super::rig::Running;
use std::ffi::{CStr, CString, c_char, c_int, c_long, c_ulong, c_void};

/// An `XEvent`. On a 64-bit system each of its fields takes one word.
type Event = [c_ulong; 24];
type Connection = *mut c_void;

const SELECTION_REQUEST: c_ulong = 30;
const SELECTION_NOTIFY: c_ulong = 31;
const CLIENT_MESSAGE: c_ulong = 33;

#[link(name = "X11")]
unsafe extern "C" {
    fn XOpenDisplay(name: *const c_char) -> Connection;
    fn XCloseDisplay(connection: Connection) -> c_int;
    fn XDefaultRootWindow(connection: Connection) -> c_ulong;
    fn XInternAtom(connection: Connection, name: *const c_char, only_if_known: c_int) -> c_ulong;
    fn XSetSelectionOwner(connection: Connection, selection: c_ulong, owner: c_ulong, time: c_ulong) -> c_int;
    fn XSendEvent(connection: Connection, to: c_ulong, propagate: c_int, mask: c_long, event: &Event) -> c_int;
    fn XNextEvent(connection: Connection, event: &mut Event) -> c_int;
    fn XChangeProperty(
        connection: Connection,
        window: c_ulong,
        property: c_ulong,
        kind: c_ulong,
        bits: c_int,
        mode: c_int,
        data: *const u8,
        count: c_int,
    ) -> c_int;
}

/// The paths are absolute, and escaped as in a URI.
pub fn drop_files(running: &Running, paths: &[&str]) {
    let list: String = paths.iter().map(|path| format!("file://{path}\r\n")).collect();
    let window: c_ulong = running.window.parse().unwrap();
    // SAFETY: the connection is open until the last call, and every pointer is to data of the size that Xlib expects.
    unsafe {
        let connection = XOpenDisplay(CString::new(&*running.display.name).unwrap().as_ptr());
        assert!(!connection.is_null());
        let atom = |name: &CStr| XInternAtom(connection, name.as_ptr(), 0);
        let send = |kind, fields: &[c_ulong]| {
            let mut event: Event = [0; 24];
            event[0] = kind;
            event[4..][..fields.len()].copy_from_slice(fields);
            XSendEvent(connection, window, 0, 0, &event);
        };
        let (source, selection, uris) =
            (XDefaultRootWindow(connection), atom(c"XdndSelection"), atom(c"text/uri-list"));
        let version = 5 << 24;
        XSetSelectionOwner(connection, selection, source, 0);
        send(CLIENT_MESSAGE, &[window, atom(c"XdndEnter"), 32, source, version, uris]);
        send(CLIENT_MESSAGE, &[window, atom(c"XdndDrop"), 32, source]);

        let mut request: Event = [0; 24];
        while request[0] as c_int != SELECTION_REQUEST as c_int {
            XNextEvent(connection, &mut request);
        }
        let property = request[8];
        XChangeProperty(connection, window, property, uris, 8, 0, list.as_ptr(), list.len() as c_int);
        send(SELECTION_NOTIFY, &[window, selection, uris, property]);
        XCloseDisplay(connection);
    }
}
