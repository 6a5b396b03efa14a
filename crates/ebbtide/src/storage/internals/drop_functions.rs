//! Telling that a type has nothing to drop from the address of its drop function.
//!
//! An optimised build gives one address to functions that are the same. Whatever has the address of a
//! function that does nothing does nothing too, so a wrong guess can only be a missed one.

use hecs::TypeInfo;
use smallvec::SmallVec;

#[derive(Default)]
pub(crate) struct TrivialDrops(SmallVec<[usize; 4]>);

impl TrivialDrops {
    /// `info` is of a type with nothing to drop.
    pub(crate) fn add(&mut self, info: TypeInfo) {
        self.add_address(info.drop_shim() as usize);
    }

    /// Being generic, the samples are compiled beside the components of whoever spawns a `B`.
    pub(crate) fn add_samples<B>(&mut self) {
        self.add(TypeInfo::of::<()>());
        self.add(<TypeInfo as Sample<B>>::describe());
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|&address| self.add_address(address));
    }

    pub(crate) fn contains(&self, info: TypeInfo) -> bool {
        self.0.contains(&(info.drop_shim() as usize))
    }

    fn add_address(&mut self, address: usize) {
        if !self.0.contains(&address) {
            self.0.push(address);
        }
    }
}

/// LLVM merges trivial drop functions into two: those that their own codegen unit refers to, and the
/// rest. rustc puts a method of `TypeInfo` in that unit, so this gives a sample of the first kind.
trait Sample<B> {
    fn describe() -> TypeInfo;
}

impl<B> Sample<B> for TypeInfo {
    #[inline(never)]
    fn describe() -> TypeInfo {
        struct Plain;
        TypeInfo::of::<Plain>()
    }
}
