//! Keeps a copy of each parent from the log of moves alone, as a renderer would.

use super::harness::Harness;
use super::reference::State;
use super::script::Op;

impl Harness {
    /// Call after each operation, while the log is on.
    pub(crate) fn follow_moves(&mut self, op: Op) {
        let attaches =
            matches!(op, Op::Attach { .. } | Op::AttachBefore { .. } | Op::Depend { .. });
        for step in self.engine.take_moves() {
            let node = self.twins.iter().rposition(|it| it.entity == step.child()).unwrap();
            let twin = &mut self.twins[node];
            assert!(twin.was_alive && step.from() != step.to(), "{step:?} is no move");
            assert!(attaches || step.to().is_none(), "{step:?} came from {op:?}");
            assert_eq!(std::mem::replace(&mut twin.logged_parent, step.to()), step.from());
        }
        for (index, node) in self.model.nodes.iter().enumerate() {
            let twin = &self.twins[index];
            let unknown = twin.lost_parent.filter(|&it| self.twins[it].ghost.is_some());
            let is_right = [node.parent, node.parent.or(unknown)]
                .map(|parent| parent.map(|it| self.entity(it)))
                .contains(&twin.logged_parent);
            assert!(is_right || node.state != State::Alive, "a move of {index} is missing");
            self.twins[index].was_alive = node.state == State::Alive;
        }
    }
}
