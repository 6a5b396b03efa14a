//! What dropping a component does, as far as that can be known: hecs has only a function pointer.

use std::any::TypeId;
use std::mem;

use hecs::{DynamicBundle, TypeInfo};
use smallvec::SmallVec;

use crate::collections::{HashMap, HashSet};
use crate::components::{Children, Destructors, Lifecycle, Name, Parent};
use crate::resources::Managed;

#[derive(Clone, Copy)]
pub(super) enum Glue {
    Nothing,
    /// It frees memory. No program can tell when, and it cannot panic.
    Silent,
    /// It cannot panic, but its turn shows. The function does its part, and leaves nothing to drop.
    Early(unsafe fn(*mut u8)),
    Unknown,
}

/// LLVM merges idle drop functions into two: those that their own codegen unit refers to, and the
/// rest. rustc puts a method of `TypeInfo` in that unit, so this gives a sample of the first kind.
trait Witness<B> {
    fn describe() -> TypeInfo;
}

impl<B> Witness<B> for TypeInfo {
    #[inline(never)]
    fn describe() -> TypeInfo {
        struct Plain;
        TypeInfo::of::<Plain>()
    }
}

pub(super) struct KnownGlue {
    types: HashMap<TypeId, Glue>,
    /// The addresses of drop functions that do nothing. An optimised build gives one address to
    /// functions that are the same, which tells of types that the engine has never been handed.
    idle_functions: SmallVec<[usize; 4]>,
    /// The types of bundles.
    studied: HashSet<TypeId>,
    last_studied: Option<TypeId>,
}

impl KnownGlue {
    pub(super) fn new() -> Self {
        let (types, idle_functions, studied) = Default::default();
        let mut known = Self { types, idle_functions, studied, last_studied: None };
        // `Destructors` is emptied before its entity goes.
        let plain = [
            TypeId::of::<Lifecycle>(),
            TypeId::of::<Parent>(),
            TypeId::of::<Children>(),
            TypeId::of::<Destructors>(),
        ];
        known.types.extend(plain.map(|id| (id, Glue::Nothing)));
        let silent = [TypeId::of::<Name>(), TypeId::of::<String>()];
        known.types.extend(silent.map(|id| (id, Glue::Silent)));
        known
    }

    /// `info` has to be of a type with nothing to drop. Returns whether that is news.
    pub(super) fn learn_plain(&mut self, info: TypeInfo) -> bool {
        let address = info.drop_shim() as usize;
        let is_new = !self.idle_functions.contains(&address);
        if is_new {
            self.idle_functions.push(address);
        }
        self.types.insert(info.id(), Glue::Nothing).is_none() || is_new
    }

    pub(super) fn learn_managed<T: 'static>(&mut self) {
        /// # Safety
        ///
        /// `component` is a `Managed<T>` that nothing else is using.
        unsafe fn hand_back<T: 'static>(component: *mut u8) {
            // SAFETY: the caller's.
            unsafe { &mut *component.cast::<Managed<T>>() }.hand_back();
        }
        self.types.insert(TypeId::of::<Managed<T>>(), Glue::Early(hand_back::<T>));
    }

    /// Learns what it can from a bundle. Returns whether that is news.
    #[inline]
    pub(super) fn study<B: DynamicBundle>(&mut self, bundle: &B) -> bool {
        let key = typeid::of::<B>();
        if self.last_studied.replace(key) == Some(key) || !self.studied.insert(key) {
            return false;
        }
        // Named here, their drop functions are compiled beside those of the caller's components.
        let mut is_news = self.learn_plain(TypeInfo::of::<()>())
            | self.learn_plain(<TypeInfo as Witness<B>>::describe());
        if !mem::needs_drop::<B>() && bundle.key() == Some(key) {
            bundle.type_info().into_iter().for_each(|info| is_news |= self.learn_plain(info));
        }
        is_news
    }

    /// Returns whether any of it is news.
    pub(super) fn learn_from(&mut self, other: &Self) -> bool {
        let before = (self.types.len(), self.idle_functions.len());
        self.types.extend(&other.types);
        self.idle_functions.extend_from_slice(&other.idle_functions);
        self.idle_functions.sort_unstable();
        self.idle_functions.dedup();
        before != (self.types.len(), self.idle_functions.len())
    }

    pub(super) fn of(&self, info: TypeInfo) -> Glue {
        match self.types.get(&info.id()) {
            Some(&glue) => glue,
            None if self.idle_functions.contains(&(info.drop_shim() as usize)) => Glue::Nothing,
            None => Glue::Unknown,
        }
    }
}
