//! After the destructors: takes the watches of the dying off their targets.

use super::slice::Slice;
use crate::report::Stage;

/// Returns `true` when none is left.
pub(crate) fn cancel_watches(
    Slice { world, census, roster, batch, tally, .. }: &mut Slice<'_>,
) -> bool {
    let watchers = &mut roster[*batch].watchers;
    tally.meter.reset_stride();
    while !watchers.is_empty() && !tally.meter.is_spent() {
        let (allowance, mut steps) = (tally.meter.user_allowance(usize::MAX), 0);
        while steps < allowance
            && let Some(last) = watchers.pop()
        {
            steps += 1;
            if let Some((target, callback)) = census.cancel_watch(world, last) {
                watchers.push(last);
                tally.panics.contain(Some(target), Stage::Mark, || drop(callback));
            }
        }
        tally.meter.spend_on_user(steps, steps);
    }
    watchers.is_empty()
}
