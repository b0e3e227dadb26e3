//! An HTTP server of one page, for the browsers of this machine alone. It serves no file.

use crate::link::web::page;
use crate::{Error, ErrorKind};
use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::io::Cursor;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use tiny_http::{Header, Method, Request, Response};

/// A browser keeps saves by port, so each run tries the same one first.
const USUAL_PORT: u16 = 8064;
/// Where `watch.js` asks for the latest good build, and for the message of a failed one since.
const STATUS_PATH: &str = "/status";

pub struct Server {
    pub address: SocketAddr,
    site: Arc<Mutex<Site>>,
}

struct Site {
    build: u64,
    page: String,
    /// Why the last build failed, or empty if it did not.
    error: String,
    /// Whether a page reloads itself when another is published.
    reloads: bool,
}

impl Server {
    pub fn start(port: Option<u16>, reloads: bool) -> Result<Self, Error> {
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let failure = |error: &dyn Display| {
            let place = port.map_or("this machine".into(), |port| format!("port {port}"));
            Error::new(ErrorKind::Io, format!("cannot serve on {place}: {error}\nchoose another port with --port"))
        };
        let listener = port.map_or_else(|| bind(USUAL_PORT).or_else(|_| bind(0)), bind);
        let (address, listener) =
            listener.and_then(|bound| Ok((bound.local_addr()?, bound))).map_err(|error| failure(&error))?;
        let server = tiny_http::Server::from_listener(listener, None).map_err(|error| failure(&error))?;

        // A page that an earlier uxnc served must not find its own number here.
        let build = RandomState::new().hash_one(address) >> 1;
        let page = "<!doctype html><p>There is no build yet.".into();
        let site = Arc::new(Mutex::new(Site { build, page, error: String::new(), reloads }));
        let shared = Arc::clone(&site);
        thread::spawn(move || {
            for request in server.incoming_requests() {
                let response = shared.lock().unwrap_or_else(PoisonError::into_inner).answer(&request);
                // A client that does not read must not hold up the others. If it fails, its browser says so.
                thread::spawn(move || request.respond(response));
            }
        });
        Ok(Self { address, site })
    }

    pub fn publish(&self, page: String) {
        let mut site = self.site.lock().unwrap_or_else(PoisonError::into_inner);
        (site.build, site.page, site.error) = (site.build + 1, page, String::new());
    }

    /// Has the open pages show why a build failed.
    pub fn publish_error(&self, error: &Error) {
        self.site.lock().unwrap_or_else(PoisonError::into_inner).error = error.to_string();
    }
}

impl Site {
    fn answer(&self, request: &Request) -> Response<Cursor<Vec<u8>>> {
        // A site elsewhere can point a name of its own at this machine, and so read the page, unless names are checked.
        let host = request.headers().iter().find(|header| header.field.equiv("Host"));
        let name = host.and_then(|host| host.value.as_str().split(':').next()).unwrap_or_default();
        let is_local = ["localhost", "127.0.0.1"].iter().any(|own| name.eq_ignore_ascii_case(own));
        let (status, body) = match (request.method(), request.url().split('?').next()) {
            _ if !is_local => (403, "Forbidden".into()),
            (Method::Get | Method::Head, Some("/")) => (200, self.page()),
            (Method::Get, Some(STATUS_PATH)) => (200, self.status()),
            (Method::Get | Method::Head, _) => (404, "Not found".into()),
            _ => (501, "Not implemented".into()),
        };
        let headers = [("Content-Type", "text/html; charset=utf-8"), ("Cache-Control", "no-store")];
        let headers = headers.into_iter().flat_map(|(name, value)| Header::from_bytes(name, value));
        headers.fold(Response::from_data(body).with_status_code(status), Response::with_header)
    }

    fn page(&self) -> String {
        let watcher = if self.reloads { page::watcher(&self.build.to_string()) } else { String::new() };
        format!("{}{watcher}", self.page)
    }

    fn status(&self) -> String {
        // Every answer is labelled as HTML, and the message quotes the source.
        serde_json::json!({ "build": self.build.to_string(), "error": self.error }).to_string().replace('<', "\\u003c")
    }
}
