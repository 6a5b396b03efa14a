//! Whether a value has come back as it was written.

use super::flaw::Flaw;
use super::model::{Group, Kind, Value};

/// Says where `read` differs from `written`, if it does. The order of a list or a map does not count: no format
/// changes one, so a collection whose order differs has none.
pub(crate) fn first_mismatch(written: &Value<'_>, read: &Value<'_>) -> Option<Flaw> {
    if written == read {
        return None;
    }
    let [mut written, mut read] = [written.clone(), read.clone()];
    sort(&mut written);
    sort(&mut read);
    (written != read).then(|| describe(&written, &read))
}

fn sort(value: &mut Value<'_>) {
    let Kind::Group(group, children) = &mut value.kind else { return };
    children.iter_mut().for_each(sort);
    match group {
        Group::List => children.sort_unstable(),
        Group::Map => children.as_chunks_mut::<2>().0.sort_unstable(),
        _ => {}
    }
}

fn describe(written: &Value<'_>, read: &Value<'_>) -> Flaw {
    let (ours, theirs) = (written.children(), read.children());
    if let Kind::Group(group, _) = written.kind
        && read.is(group)
        && ours.len() == theirs.len()
        && let Some(index) = ours.iter().zip(theirs).position(|(one, other)| one != other)
    {
        let flaw = describe(&ours[index], &theirs[index]);
        let is_field = written.entries().is_some() && index % 2 == 1;
        return if is_field { flaw.in_field(&ours[index - 1]) } else { flaw };
    }
    let [written, read] = [written, read].map(ToString::to_string);
    match written == read {
        true => Flaw::new(format_args!(
            "{written} would be read back with other bits, or as another type"
        )),
        false => Flaw::new(format_args!("{written} would be read back as {read}")),
    }
}
