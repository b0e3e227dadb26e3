//! An HTTP server of one page, for the browsers of this machine alone. It serves no file.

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
/// Where a page asks for the number of the latest build. It polls, since a browser holds only six connections to a host.
const BUILD_PATH: &str = "/build";
const POLL_MILLISECONDS: u32 = 200;

pub struct Server {
    pub address: SocketAddr,
    site: Arc<Mutex<Site>>,
}

struct Site {
    build: u64,
    page: String,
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
        let page = "<!doctype html><p>No build yet. The terminal says why.".into();
        let site = Arc::new(Mutex::new(Site { build, page, reloads }));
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
        (site.build, site.page) = (site.build + 1, page);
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
            (Method::Get, Some(BUILD_PATH)) => (200, self.build.to_string()),
            (Method::Get | Method::Head, _) => (404, "Not found".into()),
            _ => (501, "Not implemented".into()),
        };
        let headers = [("Content-Type", "text/html; charset=utf-8"), ("Cache-Control", "no-store")];
        let headers = headers.into_iter().flat_map(|(name, value)| Header::from_bytes(name, value));
        headers.fold(Response::from_data(body).with_status_code(status), Response::with_header)
    }

    fn page(&self) -> String {
        let Self { build, page, reloads } = self;
        let reloader = format!(
            "<script>(function poll() {{ setTimeout(async () => {{ \
             const latest = await fetch('{BUILD_PATH}').then((reply) => reply.text(), () => '{build}'); \
             latest === '{build}' ? poll() : location.reload(); }}, {POLL_MILLISECONDS}); }})();</script>\n"
        );
        format!("{page}{}", if *reloads { &reloader } else { "" })
    }
}
