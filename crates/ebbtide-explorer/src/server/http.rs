//! One request and one response on a connection, each within a size and a time.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

use serde::Serialize;

/// A browser sends the cookies of every other server on this machine along.
const LONGEST_HEAD: usize = 32 * 1024;
const MOST_HEADERS: usize = 64;
/// For all of a request, and again for all of a response, however they trickle.
const PATIENCE: Duration = Duration::from_secs(2);

/// Nothing but the page's own files may run or be fetched, and no other site may embed or frame an answer.
const POLICY: &str = "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\nX-Content-Type-Options: nosniff\r\nCache-Control: no-store";

pub(super) struct Request {
    pub(super) method: String,
    pub(super) path: String,
    query: String,
    headers: Vec<(String, String)>,
}

impl Request {
    pub(super) fn read(stream: &TcpStream) -> Result<Self, Response> {
        let (mut stream, mut head, mut len) =
            (Timed::new(stream, PATIENCE), vec![0; LONGEST_HEAD], 0);
        let too_large = || Response::refusal(Code::HeadTooLarge, "The request is too large.");
        while len < LONGEST_HEAD {
            len += match stream.read(&mut head[len..]) {
                Ok(0) => return Err(Response::refusal(Code::BadRequest, "The request broke off.")),
                Ok(count) => count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(_) => {
                    return Err(Response::refusal(Code::TimedOut, "The request took too long."));
                }
            };
            let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
            let mut parsed = httparse::Request::new(&mut headers);
            match parsed.parse(&head[..len]) {
                Ok(httparse::Status::Partial) => {}
                Ok(httparse::Status::Complete(_)) => return Ok(Self::new(&parsed)),
                Err(httparse::Error::TooManyHeaders) => return Err(too_large()),
                Err(error) => {
                    let words = format!("The request is malformed: {error}.");
                    return Err(Response::refusal(Code::BadRequest, words));
                }
            }
        }
        Err(too_large())
    }

    fn new(parsed: &httparse::Request<'_, '_>) -> Self {
        let target = parsed.path.unwrap_or_default();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let headers = parsed.headers.iter();
        let headers =
            headers.map(|it| (it.name.to_owned(), String::from_utf8_lossy(it.value).into()));
        let [method, path, query] =
            [parsed.method.unwrap_or_default(), path, query].map(String::from);
        Self { method, path, query, headers: headers.collect() }
    }

    /// The value of each header with that name.
    pub(super) fn headers(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers
            .iter()
            .filter(move |it| it.0.eq_ignore_ascii_case(name))
            .map(|it| it.1.as_str())
    }

    pub(super) fn parameter(&self, name: &str) -> Option<Cow<'_, str>> {
        form_urlencoded::parse(self.query.as_bytes()).find(|it| it.0 == name).map(|it| it.1)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Code {
    Ok,
    BadRequest,
    Forbidden,
    NotFound,
    TimedOut,
    BodyTooLarge,
    HeadTooLarge,
    Unavailable,
}

impl Code {
    fn line(self) -> &'static str {
        match self {
            Self::Ok => "200 OK",
            Self::BadRequest => "400 Bad Request",
            Self::Forbidden => "403 Forbidden",
            Self::NotFound => "404 Not Found",
            Self::TimedOut => "408 Request Timeout",
            Self::BodyTooLarge => "413 Content Too Large",
            Self::HeadTooLarge => "431 Request Header Fields Too Large",
            Self::Unavailable => "503 Service Unavailable",
        }
    }
}

pub(super) struct Response {
    code: Code,
    content_type: &'static str,
    body: Cow<'static, str>,
}

impl Response {
    pub(super) fn new(content_type: &'static str, body: impl Into<Cow<'static, str>>) -> Self {
        Self { code: Code::Ok, content_type, body: body.into() }
    }

    pub(super) fn json(value: &impl Serialize) -> Self {
        Self::new("application/json", serde_json::to_string(value).expect("all keys are strings"))
    }

    pub(super) fn refusal(code: Code, words: impl Into<Cow<'static, str>>) -> Self {
        Self { code, ..Self::new("text/plain", words) }
    }

    pub(super) fn write(&self, stream: &TcpStream) -> io::Result<()> {
        let Self { code, content_type, body } = self;
        let text = format!(
            "HTTP/1.1 {}\r\nContent-Type: {content_type}; charset=utf-8\r\nContent-Length: {}\r\n\
             Connection: close\r\n{POLICY}\r\n\r\n{body}",
            code.line(),
            body.len()
        );
        Timed::new(stream, PATIENCE).write_all(text.as_bytes())?;
        stream.shutdown(Shutdown::Write)
    }
}

/// Reads on for a moment. Closing a connection that has unread bytes resets it, and the refusal would be lost.
pub(super) fn drain(stream: &TcpStream) {
    _ = io::copy(&mut Timed::new(stream, PATIENCE / 8), &mut io::sink());
}

/// A stream with one deadline for all of its calls.
struct Timed<'a> {
    stream: &'a TcpStream,
    deadline: Instant,
}

impl<'a> Timed<'a> {
    fn new(stream: &'a TcpStream, time: Duration) -> Self {
        Self { stream, deadline: Instant::now() + time }
    }

    fn time_left(&self) -> io::Result<Duration> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        if left.is_zero() { Err(io::ErrorKind::TimedOut.into()) } else { Ok(left) }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(Some(self.time_left()?))?;
        self.stream.read(bytes)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.set_write_timeout(Some(self.time_left()?))?;
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
