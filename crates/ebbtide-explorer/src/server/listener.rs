//! Accepts connections, and gives each a thread.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::api::Api;
use super::guard;
use super::http::{Code, Request, Response, drain};
use crate::frame::Asker;

const MOST_CONNECTIONS: usize = 32;

pub(crate) struct Server {
    address: SocketAddr,
    url: String,
    is_stopping: Arc<AtomicBool>,
    acceptor: Option<JoinHandle<()>>,
}

impl Server {
    pub(crate) fn start(port: u16, game: Asker) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        let (address, api) = (listener.local_addr()?, Arc::new(Api::new(game)?));
        let is_stopping = Arc::new(AtomicBool::new(false));
        let stop = Arc::clone(&is_stopping);
        let acceptor =
            thread::Builder::new().name("ebbtide-explorer".to_owned()).spawn(move || {
                for stream in listener.incoming().take_while(|_| !stop.load(Ordering::Acquire)) {
                    match stream {
                        Ok(stream) => admit(stream, &api, address.port()),
                        // Mostly a lack of file descriptors, which trying again at once would not end.
                        Err(_) => thread::sleep(Duration::from_millis(20)),
                    }
                }
            })?;
        Ok(Self {
            address,
            url: format!("http://{address}/"),
            is_stopping,
            acceptor: Some(acceptor),
        })
    }

    pub(crate) fn url(&self) -> &str {
        &self.url
    }
}

impl Drop for Server {
    /// Frees the port. Connections that are under way end by themselves.
    fn drop(&mut self) {
        self.is_stopping.store(true, Ordering::Release);
        // Only a connection wakes the acceptor.
        if TcpStream::connect_timeout(&self.address, Duration::from_secs(1)).is_ok() {
            _ = self.acceptor.take().map(JoinHandle::join);
        }
    }
}

fn admit(stream: TcpStream, api: &Arc<Api>, port: u16) {
    // The acceptor has one reference, and each connection has one.
    if Arc::strong_count(api) > MOST_CONNECTIONS {
        // It fits the socket's buffer, so this does not wait.
        _ = Response::refusal(Code::Unavailable, "There are too many connections.").write(&stream);
        return;
    }
    let api = Arc::clone(api);
    // Without a thread, the connection is closed.
    _ = thread::Builder::new().name("ebbtide-request".to_owned()).spawn(move || {
        let (Ok(response) | Err(response)) = Request::read(&stream).and_then(|request| {
            guard::check(&request, port)?;
            api.answer(&request)
        });
        if response.write(&stream).is_ok() {
            drain(&stream);
        }
    });
}
