//! Tells `cargo xtask paths` which fast paths the models reach. In any other build it is nothing.

/// Notes that the fast path of this `name` has done its work. The task finds the names in the source,
/// so give a literal.
#[inline(always)]
pub(crate) fn reached(name: &'static str) {
    #[cfg(ebbtide_paths)]
    write_once(name);
    let _ = name;
}

#[cfg(ebbtide_paths)]
fn write_once(name: &'static str) {
    use std::sync::Mutex;

    static REACHED: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    let mut reached = REACHED.lock().expect("the list can be written");
    if !reached.contains(&name) {
        reached.push(name);
        let list = std::env::var_os("EBBTIDE_REACHED").expect("the task names a file");
        std::fs::write(list, reached.join("\n")).expect("the list can be written");
    }
}
