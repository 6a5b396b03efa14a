//! A library's files on a disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::file::File;
use super::library::Library;
use super::resolve::Files;
use crate::encoding::{Format, Source};
use crate::error::Error;
use crate::value::Flaw;

impl<C: 'static> Library<C> {
    /// [Inserts](Self::insert) each `.ron` and `.json` file in the folder at `path` and below it:
    /// `enemies/tank.ron` is `"enemies/tank"`. It passes over hidden files and folders. The web has no folders.
    ///
    /// # Errors
    ///
    /// Each file that cannot be read, does not parse, or has the name of another. The library is then as it was.
    pub fn load_folder(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let Folder { files, errors, .. } = read_folder(path.as_ref());
        Error::of_all(errors).map(|()| self.add_files(files))
    }
}

/// Editors keep their locks and drafts under such names.
pub(super) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|it| matches!(it.as_encoded_bytes(), [b'.' | b'#' | b'~', ..]))
}

pub(super) fn is_prefab(path: &Path) -> bool {
    Format::of_path(path) != Format::Binary && !is_hidden(path)
}

pub(super) struct Folder {
    /// Those that parse.
    pub(super) files: Files,
    /// What is wrong with the others.
    pub(super) errors: Vec<Error>,
    /// Of both.
    #[cfg(feature = "watch")]
    pub(super) names: std::collections::BTreeSet<String>,
}

pub(super) fn read_folder(folder: &Path) -> Folder {
    let (mut found, mut errors) = (BTreeMap::new(), Vec::new());
    let listed = list(folder, "", &mut Vec::new(), &mut found);
    errors.extend(listed.err());
    #[cfg(feature = "watch")]
    let names = found.keys().cloned().collect();
    let read = |paths: Vec<PathBuf>| {
        let name = paths[0].display().to_string();
        if let Some(other) = paths.get(1) {
            let cause = format_args!("it is the same prefab as {}; remove one", other.display());
            return Err(Source::named(name).error(Flaw::new(cause)));
        }
        File::new(name, &Source::read_file(&paths[0])?)
    };
    let files = found.into_iter().filter_map(|(name, paths)| {
        read(paths).map(|it| (name, Arc::new(it))).map_err(|it| errors.push(it)).ok()
    });
    let files = files.collect();
    Folder {
        files,
        errors,
        #[cfg(feature = "watch")]
        names,
    }
}

/// `above` has the folders that it is in, so that a link to one of them is not followed for ever.
fn list(
    folder: &Path,
    prefix: &str,
    above: &mut Vec<PathBuf>,
    found: &mut BTreeMap<String, Vec<PathBuf>>,
) -> Result<(), Error> {
    let paths = || fs::read_dir(folder)?.map(|it| Ok(it?.path())).collect::<io::Result<Vec<_>>>();
    let listed = fs::canonicalize(folder).and_then(|real| Ok((real, paths()?)));
    let (real, mut paths) = listed.map_err(|it| Error::of_io(folder, &it))?;
    if above.contains(&real) {
        return Ok(());
    }
    above.push(real);
    paths.sort_unstable();
    for path in paths.into_iter().filter(|it| !is_hidden(it)) {
        if path.is_dir() {
            list(
                &path,
                &format!("{prefix}{}/", path.file_name().unwrap_or_default().display()),
                above,
                found,
            )?;
        } else if is_prefab(&path) && (path.is_file() || !path.exists()) {
            let name = format!("{prefix}{}", path.file_stem().unwrap_or_default().display());
            found.entry(name).or_default().push(path);
        }
    }
    above.pop();
    Ok(())
}
