//! Which columns of an archetype have to be dropped in order. Of a type, hecs keeps only a drop
//! function, so the rest is what the engine has been told or has seen in bundles.

use std::any::{TypeId, type_name};
use std::mem;

use hecs::{Component, DynamicBundle, TypeInfo};

use super::joined::{has_static_types, repeats_a_type};
use super::untyped::UntypedColumn;
use crate::collections::{HashMap, HashSet};

/// What is known of dropping a type.
#[derive(Clone, Copy)]
pub(crate) enum DropKind {
    /// It does nothing, and may be skipped.
    Trivial,
    /// It only frees memory. No program can tell when, and it cannot panic.
    Silent,
}

/// The columns of one archetype, by what happens to them when a row goes.
#[derive(Default)]
pub(super) struct DropPlan {
    /// All of them, in hecs's order.
    pub(super) types: Vec<TypeInfo>,
    /// These may run user code, and are dropped in place before the row goes.
    pub(super) ordered: Vec<UntypedColumn>,
    /// These are dropped as it goes.
    pub(super) silent: Vec<UntypedColumn>,
    /// These are what hecs copies when it moves a row.
    pub(super) sized: Vec<UntypedColumn>,
}

#[derive(Default)]
pub(super) struct DropKinds {
    by_type: HashMap<TypeId, DropKind>,
    #[cfg(feature = "hecs-internals")]
    trivial_functions: super::internals::TrivialDrops,
    /// The types of the bundles seen so far.
    bundles: HashSet<TypeId>,
    last_bundle: Option<TypeId>,
}

impl DropKinds {
    /// Returns whether the type is new.
    pub(super) fn declare<T: Component>(&mut self, kind: DropKind) -> bool {
        if self.by_type.insert(TypeId::of::<T>(), kind).is_some() {
            return false;
        }
        #[cfg(feature = "hecs-internals")]
        if !mem::needs_drop::<T>() {
            self.trivial_functions.add(TypeInfo::of::<T>());
        }
        true
    }

    /// Learns what it can from a bundle. Returns whether its type is new.
    ///
    /// Panics if it holds a type twice. So would hecs, but only after it has taken an id, which would
    /// then be neither in use nor free.
    #[inline(always)]
    pub(super) fn learn<B: DynamicBundle>(&mut self, bundle: &B) -> bool {
        self.last_bundle != Some(typeid::of::<B>()) && self.learn_another(bundle)
    }

    #[inline(never)]
    fn learn_another<B: DynamicBundle>(&mut self, bundle: &B) -> bool {
        let id = typeid::of::<B>();
        assert!(
            self.bundles.contains(&id) || !bundle.with_ids(repeats_a_type),
            "the bundle `{}` has duplicate components; each type must occur at most once",
            type_name::<B>()
        );
        if !self.bundles.insert(*self.last_bundle.insert(id)) {
            return false;
        }
        #[cfg(feature = "hecs-internals")]
        self.trivial_functions.add_samples::<B>();
        if !mem::needs_drop::<B>() && has_static_types(bundle) {
            for info in bundle.type_info() {
                #[cfg(feature = "hecs-internals")]
                self.trivial_functions.add(info);
                self.by_type.insert(info.id(), DropKind::Trivial);
            }
        }
        true
    }

    /// Returns whether any of it is news.
    pub(super) fn merge(&mut self, other: &Self) -> bool {
        let before = (self.by_type.len(), self.bundles.len());
        self.by_type.extend(&other.by_type);
        self.bundles.extend(&other.bundles);
        #[cfg(feature = "hecs-internals")]
        self.trivial_functions.merge(&other.trivial_functions);
        before != (self.by_type.len(), self.bundles.len())
    }

    pub(super) fn plan(&self, types: &[TypeInfo]) -> DropPlan {
        let mut plan = DropPlan { types: types.to_vec(), ..DropPlan::default() };
        for &info in types {
            match self.by_type.get(&info.id()) {
                Some(DropKind::Trivial) => {}
                Some(DropKind::Silent) => plan.silent.push(UntypedColumn::new(info)),
                #[cfg(feature = "hecs-internals")]
                None if self.trivial_functions.contains(info) => {}
                None => plan.ordered.push(UntypedColumn::new(info)),
            }
            plan.sized.extend((info.layout().size() > 0).then(|| UntypedColumn::new(info)));
        }
        plan
    }
}
