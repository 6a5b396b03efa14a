//! An engine's reason, in parts that the page can make links of.

use ebbtide::Reason;
use ebbtide::hecs::World;
use serde::Serialize;

use crate::clip::clipped;
use crate::label::{LONGEST_NAME, Label, describe_cause};

/// It reads as: `subject`, `words`, `object`, `site`.
#[derive(Serialize)]
pub(super) struct Clause {
    subject: Label,
    words: String,
    object: Option<Label>,
    site: Option<String>,
    /// Whether it can keep the entity for good.
    suspect: bool,
}

impl Clause {
    pub(super) fn new(world: &World, reason: &Reason) -> Self {
        let name = |link| clipped(link, LONGEST_NAME);
        let (mut object, mut at) = (None, None);
        let words = match reason {
            Reason::Root { site, .. } => {
                at = *site;
                let made = if site.is_some() { ", made at" } else { "" };
                format!("is a root that nothing has destroyed{made}")
            }
            Reason::Held { site, .. } => {
                at = *site;
                format!("has a hold{}", if site.is_some() { ", taken at" } else { "" })
            }
            Reason::Owner { owner, link, .. } => {
                object = Some(*owner);
                format!("is owned, through {}, by", name(link))
            }
            Reason::Needs { target, link, .. } => {
                object = Some(*target);
                format!("will go, through {}, with", name(link))
            }
            Reason::Destroying { cause, .. } => {
                format!("is being destroyed {}", describe_cause(*cause))
            }
            Reason::Timer { left, .. } => format!("is timed to go in {left:.1?}"),
            Reason::Ring { .. } => "is kept only by a ring that owns itself".to_owned(),
            Reason::OwningHandle { .. } => "is owned by a handle".to_owned(),
            Reason::Queued { .. } => "is queued for a sweep".to_owned(),
            Reason::Paused { .. } => "is paused, so no timer below it runs".to_owned(),
            other => format!("has this reason: {other:?}"),
        };
        Self {
            subject: Label::read(world, reason.entity()),
            words,
            object: object.map(|it| Label::read(world, it)),
            site: at.map(ToString::to_string),
            suspect: matches!(reason, Reason::Held { .. } | Reason::Ring { .. }),
        }
    }
}
