//! The threads that talk to the browser.

mod api;
mod guard;
mod http;
mod listener;
mod page;

pub(crate) use listener::Server;
