//! The page's files, which are part of the program.

use super::http::Response;

macro_rules! files {
    ($($content_type:literal: $($name:literal)*,)*) => {
        &[$($((concat!("/", $name), $content_type, include_str!(concat!("../../page/", $name))),)*)*]
    };
}

const FILES: &[(&str, &str, &str)] = files! {
    "text/html": "index.html",
    "text/css": "style.css",
    "image/svg+xml": "icon.svg",
    "text/javascript": "api.js" "dom.js" "entity.js" "forest.js" "format.js" "graph.js" "history.js" "leaks.js"
        "main.js" "route.js" "search.js" "teardowns.js" "theme.js",
};

pub(super) fn file(path: &str) -> Option<Response> {
    let path = if path == "/" { "/index.html" } else { path };
    FILES
        .iter()
        .find(|it| it.0 == path)
        .map(|&(_, content_type, text)| Response::new(content_type, text))
}
