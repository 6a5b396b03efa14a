//! Building one instance.
//!
//! Its entity is attached as a dependency when it is complete. The engine tears dependencies down
//! newest first, so a consumer goes before what it looked up.
//!
//! Constructors call back in here, and `MAX_DEPTH` of them have to fit in 1 MB of an unoptimised
//! stack. So errors are boxed, and the functions on that path leave all they can to others.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use ebbtide::Name;

use super::parts::Owner;
use super::recipe::{Made, Recipe};
use super::stack::{Frame, require_no_cycle};
use super::uses::note_arguments;
use crate::context::{Cached, Resolution};
use crate::error::{BoxError, Error, Failure, catch, message_of};
use crate::instance::{Instance, Record};
use crate::memo::Erased;
use crate::registry::{Entry, EntryId};

/// What to build, and which of its faces to return a handle to.
pub(crate) struct Order<'c> {
    pub(crate) resolution: Resolution<'c>,
    pub(crate) face: usize,
}

type Outcome<T> = Result<T, Failure>;

fn recipe(entry: &Entry) -> &Recipe {
    entry.recipe.downcast_ref().expect("every entry comes from a provider")
}

impl Owner<'_> {
    /// The cached instance, or else a new one.
    #[track_caller]
    pub(crate) fn provide(&mut self, order: &Order<'_>) -> Outcome<Erased> {
        match self.cached_or_buildable(order) {
            Ok(None) => self.build(order, &mut Some(())),
            Ok(Some(cached)) => Ok(cached),
            Err(error) => Err(error),
        }
    }

    /// The cached instance, or `None` if there is none and one may be built.
    pub(crate) fn cached_or_buildable(
        &self,
        Order { resolution, face }: &Order<'_>,
    ) -> Outcome<Option<Erased>> {
        let cached = resolution.cached(*face);
        if cached.is_none() {
            require_no_cycle(&resolution.entry, resolution.home)?;
            if resolution.home != self.context {
                self.require_open(self.context, resolution.entry.label())?;
            }
        }
        Ok(cached)
    }

    /// `args` is an `Option` of what the entry takes.
    #[track_caller]
    pub(crate) fn build(&mut self, order: &Order<'_>, args: &mut dyn Any) -> Outcome<Erased> {
        let record = self.begin(&order.resolution)?;
        let made = self.construct(&record, args);
        self.conclude(order, record, made)
    }

    /// Spawns the entity. Its disposer goes on now, ahead of any destructor that the constructor adds.
    #[inline(never)]
    #[track_caller]
    fn begin(
        &mut self,
        Resolution { entry, home, is_shared }: &Resolution<'_>,
    ) -> Outcome<Arc<Record>> {
        self.require_open(home, entry.label())?;
        // A factory-scoped instance belongs to the one it is injected into, if they share a context.
        let holder = self.client.filter(|_| !is_shared && *home == self.context);
        holder.map_or(Ok(()), |holder| self.require_alive(holder))?;
        let name =
            entry.terms.names.first().cloned().map_or(Name::new(entry.serves.name), Name::new);
        let mut record = None;
        self.engine.spawn_instance(self.world, name, &mut |entity| {
            let new = Record::new(Arc::clone(entry), (*home).clone(), entity, holder);
            Arc::clone(record.insert(Arc::new(new)))
        });
        Ok(record.expect("the host makes one"))
    }

    fn construct(&mut self, record: &Arc<Record>, args: &mut dyn Any) -> Outcome<Made> {
        let _frame = Frame::push(record)?;
        let (owner, mut made) = (&mut self.building(record), None);
        owner.attempt(&mut |owner| {
            (recipe(&record.entry).make)(owner, args).map(|it| made = Some(it))
        })?;
        let by_hand = matches!(record.entry.id, EntryId::Adopted(_));
        let prepared = owner.attempt(&mut |owner| match &mut made {
            Some(Made::Object(object)) => {
                Arc::get_mut(object).expect("it is new").prepare(owner, by_hand)
            }
            _ => Ok(()),
        });
        keep_if(prepared, made)
    }

    /// Runs user code for the instance under construction.
    fn attempt(&mut self, f: &mut dyn FnMut(&mut Self) -> Result<(), BoxError>) -> Outcome<()> {
        match catch_unwind(AssertUnwindSafe(|| f(self))) {
            Ok(Ok(())) => Ok(()),
            failure => Err(blame(self.consumer().expect("it is building"), failure)),
        }
    }

    /// Attaches the entity, and destroys it on failure. Even then it is attached, so that what was
    /// made for it goes before the context's older instances, however soon the context exits.
    #[inline(never)]
    fn conclude(
        &mut self,
        order: &Order<'_>,
        record: Arc<Record>,
        made: Outcome<Made>,
    ) -> Outcome<Erased> {
        let number = record.context.next_number();
        let (opened, is_lodged) = {
            let state = &mut *record.state();
            state.number = Some(number);
            (std::mem::take(&mut state.opened), state.is_lodged)
        };
        if record.entry.terms.may_take_handles {
            note_arguments(&record, number);
        }
        let attached = self.engine.settle(self.world, record.parent, record.entity, is_lodged);
        let attached = attached.map_err(|refusal| {
            let closed = self.require_open(&record.context, record.entry.label()).err();
            closed.or_else(|| self.require_alive(&record).err()).unwrap_or_else(|| refusal.into())
        });
        let outcome = made.and_then(|made| keep_if(attached, Some(made)));
        let outcome = outcome.and_then(|made| self.share(order, &record, made));
        if outcome.is_err() {
            opened
                .into_iter()
                .chain([record.entity])
                .for_each(|it| _ = self.engine.destroy(self.world, it));
        } else if let Some(holder) = self.client.filter(|_| record.is_held() && !opened.is_empty())
        {
            holder.note_opened(opened);
        }
        outcome
    }

    /// Makes the handles, and caches them if the instance is shared.
    fn share(&mut self, order: &Order<'_>, record: &Arc<Record>, made: Made) -> Outcome<Erased> {
        let (object, hooks): (Erased, _) = match made {
            Made::Object(object) => (Arc::clone(&object) as _, Some(object as _)),
            Made::Value(value) => (value, None),
        };
        let (Recipe { view, other_views, .. }, entity) = (recipe(&record.entry), record.entity);
        let claim = (!order.resolution.is_shared)
            .then(|| self.engine.own(self.world, entity))
            .transpose()?;
        // A conversion to a trait is the user's code.
        let handles = catch(|| match claim {
            Some(claim) => {
                let view = order.face.checked_sub(1).map_or(view, |other| &other_views[other]);
                (view(object, Arc::clone(record), Some(claim)), Vec::new())
            }
            None => {
                let others =
                    other_views.iter().map(|it| it(Arc::clone(&object), Arc::clone(record), None));
                let others = others.collect();
                (view(object, Arc::clone(record), None), others)
            }
        });
        let (first, others) = handles.map_err(|message| panicked(&record.entry, message))?;
        if let Ok(instance) = self.world.query_one_mut::<&mut Instance>(entity) {
            instance.hooks = hooks;
        }
        if !order.resolution.is_shared {
            return Ok(first);
        }
        let cached = Cached { entity, first, others };
        let handle = cached.handle(order.face);
        record.context.cache().insert(record.entry.id, cached);
        Ok(handle)
    }
}

/// A panic in the object's `Drop` must not replace the first error.
#[inline(never)]
fn keep_if(outcome: Outcome<()>, made: Option<Made>) -> Outcome<Made> {
    match outcome {
        Ok(()) => Ok(made.expect("the constructor has returned")),
        Err(first) => {
            let _ = catch(|| drop(made));
            Err(first)
        }
    }
}

/// The container's own errors pass through unchanged, so the first one is what the caller sees.
#[cold]
fn blame(entry: &Entry, failure: std::thread::Result<Result<(), BoxError>>) -> Failure {
    match failure.map(Result::unwrap_err) {
        Ok(source) => Failure::from(match source.downcast() {
            Ok(ours) => *ours,
            Err(source) => Error::Failed { service: entry.label().to_owned(), source },
        }),
        Err(payload) => panicked(entry, message_of(payload)),
    }
}

fn panicked(entry: &Entry, message: String) -> Failure {
    Failure::from(Error::Panicked { service: entry.label().to_owned(), message })
}
