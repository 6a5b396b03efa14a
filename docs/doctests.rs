//! Runs the Rust code of the README and the manual as doctests.

macro_rules! pages {
    ($($(#[$condition:meta])? $module:ident: $path:literal,)*) => {$(
        $(#[$condition])?
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $module {}
    )*};
}

pages! {
    readme: "../README.md",
    adopting: "adopting.md",
    guide: "guide.md",
    order: "order.md",
    links: "links.md",
    frame_loop: "frame-loop.md",
    scenes: "scenes.md",
    #[cfg(feature = "serde")]
    files: "files.md",
    #[cfg(feature = "watch")]
    prefabs: "prefabs.md",
    resources: "resources.md",
    scene_format: "scene-format.md",
    saving: "saving.md",
    snapshot_format: "snapshot-format.md",
    #[cfg(feature = "serde")]
    explorer: "explorer.md",
    container: "container.md",
    performance: "performance.md",
    coming_from: "coming-from.md",
    architecture: "architecture.md",
}
