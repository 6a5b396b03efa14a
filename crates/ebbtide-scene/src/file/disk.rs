//! Scenes at a path.

use std::fs;
use std::io::{self, Write as _};
use std::path::Path;

use atomic_write_file::AtomicWriteFile;

use crate::encoding::{Format, Source};
use crate::error::Error;
use crate::make::Scene;
use crate::schema::Schema;

impl<C: 'static> Scene<C> {
    /// Writes the scene to `path`: as RON if that ends in `.ron`, as JSON for `.json`, and otherwise in the binary
    /// format. It can run on any thread. The web has no files, so use [`to_bytes`](Self::to_bytes) there.
    ///
    /// The path holds the old file or the new one, whole, whatever happens meanwhile. A crash can leave a hidden
    /// temporary file beside it.
    ///
    /// # Errors
    ///
    /// As [`to_bytes`](Self::to_bytes), or [`Error::Io`]. The folder has to exist.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let bytes = self.encode(Format::of_path(path));
        let bytes = bytes.map_err(|it| Source::named(path.display().to_string()).error(it))?;
        replace(path, &bytes).map_err(|it| Error::of_io(path, &it))
    }
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link stays a link, and the file behind it is replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if fs::metadata(&target).is_ok_and(|it| !it.is_file()) {
        return Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            "it is there already, and is no ordinary file",
        ));
    }
    let mut file = AtomicWriteFile::open(target)?;
    file.write_all(bytes)?;
    file.commit()
}

impl<C: 'static> Schema<C> {
    /// Reads the file at `path` as [`from_bytes`](Self::from_bytes) does, whatever its name ends in.
    ///
    /// # Errors
    ///
    /// As [`from_bytes`](Self::from_bytes), or [`Error::Io`].
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Scene<C>, Error> {
        let path = path.as_ref();
        self.read_source(&Source::new(Some(path.display().to_string()), &Source::read_file(path)?)?)
    }
}
