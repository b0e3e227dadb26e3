//! An HTTP server of one page, for the browsers of this machine alone. It serves no file.

use crate::Error;
use crate::error::ErrorKind;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

/// A browser keeps saves by port, so each run tries the same one first.
const USUAL_PORT: u16 = 8064;
/// Cookies that other local servers have set come here too, and can be long.
const LONGEST_REQUEST: usize = 64 << 10;
const MOST_HEADERS: usize = 100;
/// How long a client may stay silent, and how often a waiting page is written to, which finds those that have gone.
const PATIENCE: Duration = Duration::from_secs(20);
/// Where a page hears the number of each build, as server-sent events.
const BUILDS_PATH: &str = "/builds";

pub struct Server {
    pub address: SocketAddr,
    site: Arc<Site>,
}

struct Site {
    latest: Mutex<Build>,
    has_changed: Condvar,
    reloads: bool,
}

#[derive(Clone)]
struct Build {
    number: u64,
    page: Option<Arc<str>>,
}

impl Server {
    /// Starts to listen. With `reloads`, a page reloads itself when another is published.
    pub fn start(port: Option<u16>, reloads: bool) -> Result<Self, Error> {
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let failure = |error: io::Error| {
            let place = port.map_or("this machine".into(), |port| format!("port {port}"));
            Error::new(ErrorKind::Io, format!("cannot serve on {place}: {error}\nchoose another port with --port"))
        };
        let listener = port.map_or_else(|| bind(USUAL_PORT).or_else(|_| bind(0)), bind).map_err(failure)?;
        let address = listener.local_addr().map_err(failure)?;
        // A page that an earlier uxnc served must not find its own number here.
        let first = Build { number: RandomState::new().hash_one(address) >> 1, page: None };
        let site = Arc::new(Site { latest: Mutex::new(first), has_changed: Condvar::new(), reloads });
        let shared = Arc::clone(&site);
        thread::Builder::new().spawn(move || accept(&listener, &shared)).map_err(failure)?;
        Ok(Self { address, site })
    }

    pub fn publish(&self, page: String) {
        let mut latest = self.site.latest();
        *latest = Build { number: latest.number + 1, page: Some(page.into()) };
        self.site.has_changed.notify_all();
    }
}

fn accept(listener: &TcpListener, site: &Arc<Site>) {
    for client in listener.incoming().flatten() {
        let site = Arc::clone(site);
        // A failure here concerns one client, whose browser will tell of it.
        let _ = thread::Builder::new().spawn(move || site.answer(client));
    }
}

impl Site {
    fn answer(&self, mut client: TcpStream) -> io::Result<()> {
        client.set_read_timeout(Some(PATIENCE))?;
        client.set_write_timeout(Some(PATIENCE))?;
        let Some(request) = read_request(&mut client)? else { return refuse(client, "400 Bad Request") };
        // A site elsewhere can point a name of its own at this machine, and so read the page, unless names are checked.
        let name = request.host.split(':').next().unwrap_or_default();
        if !["localhost", "127.0.0.1"].iter().any(|own| name.eq_ignore_ascii_case(own)) {
            return refuse(client, "403 Forbidden");
        }
        match (request.method.as_str(), request.path.split('?').next()) {
            ("GET", Some("/")) => client.write_all((head("200 OK", "text/html") + &self.page()).as_bytes()),
            ("HEAD", Some("/")) => client.write_all(head("200 OK", "text/html").as_bytes()),
            ("GET", Some(BUILDS_PATH)) => self.tell_of_builds(client),
            ("GET" | "HEAD", _) => refuse(client, "404 Not Found"),
            _ => refuse(client, "501 Not Implemented"),
        }
    }

    fn page(&self) -> String {
        let Build { number, page } = self.latest().clone();
        let mut page = page.as_deref().unwrap_or("<!doctype html><p>No build yet. The terminal says why.").to_owned();
        if self.reloads {
            page += &format!(
                "<script>new EventSource('{BUILDS_PATH}').onmessage = \
                 (build) => build.data === '{number}' || location.reload();</script>\n"
            );
        }
        page
    }

    fn tell_of_builds(&self, mut client: TcpStream) -> io::Result<()> {
        client.write_all(head("200 OK", "text/event-stream").as_bytes())?;
        loop {
            let number = self.latest().number;
            client.write_all(format!("data: {number}\n\n").as_bytes())?;
            drop(self.has_changed.wait_timeout_while(self.latest(), PATIENCE, |latest| latest.number == number));
        }
    }

    fn latest(&self) -> MutexGuard<'_, Build> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Request {
    method: String,
    path: String,
    host: String,
}

/// `None` if what came is no request.
fn read_request(client: &mut TcpStream) -> io::Result<Option<Request>> {
    let (mut buffer, mut length) = (vec![0; LONGEST_REQUEST], 0);
    loop {
        let count = client.read(&mut buffer[length..])?;
        length += count;
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&buffer[..length]) {
            Ok(httparse::Status::Complete(_)) => {}
            Ok(httparse::Status::Partial) if count > 0 => continue,
            _ => return Ok(None),
        }
        let host = request.headers.iter().find(|header| header.name.eq_ignore_ascii_case("host"));
        return Ok(Some(Request {
            method: request.method.unwrap_or_default().into(),
            path: request.path.unwrap_or_default().into(),
            host: host.map(|host| String::from_utf8_lossy(host.value).into()).unwrap_or_default(),
        }));
    }
}

/// The start of a response whose body ends when the connection does.
fn head(status: &str, kind: &str) -> String {
    format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nCache-Control: no-store\r\nConnection: close\r\n\r\n"
    )
}

fn refuse(mut client: TcpStream, status: &str) -> io::Result<()> {
    client.write_all((head(status, "text/plain") + status).as_bytes())
}
