//! Why an explorer could not start.

use std::{fmt, io};

/// Why an [`Explorer`](crate::Explorer) could not start.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// Something else listens on this port.
    PortTaken(u16),
    /// The system has refused the port or a thread. On the web it always does.
    #[non_exhaustive]
    Refused {
        /// The port that was asked for.
        port: u16,
        /// What the system said.
        cause: io::Error,
    },
}

impl Error {
    pub(crate) fn new(port: u16, cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::AddrInUse if port != 0 => Self::PortTaken(port),
            _ => Self::Refused { port, cause },
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PortTaken(port) => write!(
                f,
                "the explorer cannot start, since port {port} is taken, perhaps by another copy of the game; \
                 choose another, or 0 for any that is free"
            ),
            Self::Refused { port, cause } => {
                write!(f, "the explorer cannot start on port {port}: {cause}")
            }
        }
    }
}

impl std::error::Error for Error {}
