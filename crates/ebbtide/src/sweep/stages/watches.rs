//! After the destructors: takes the watches of the dying off their targets.

use super::slice::Slice;
use crate::stage::Stage;

/// Returns `true` when none is left.
pub(crate) fn cancel_watches(
    Slice { world, registry, batches, batch, sweep, .. }: &mut Slice<'_>,
) -> bool {
    let watchers = &mut batches[*batch].watchers;
    sweep.meter.reset_stride();
    while !watchers.is_empty() && !sweep.meter.is_spent() {
        let (allowance, mut steps) = (sweep.meter.user_allowance(usize::MAX), 0);
        while steps < allowance
            && let Some(last) = watchers.pop()
        {
            steps += 1;
            if let Some((target, callback)) = registry.cancel_watch(world, last) {
                watchers.push(last);
                sweep.panics.contain(Some(target), Stage::Mark, || drop(callback));
            }
        }
        sweep.meter.spend_on_user(steps, steps);
    }
    watchers.is_empty()
}
