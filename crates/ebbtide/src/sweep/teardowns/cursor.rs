//! A stage's place in its batch.

use std::ops::Range;

use super::batches::Batch;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// As listed: parents before children.
    Forward,
    /// Exactly the reverse.
    Backward,
    /// The teardowns in turn, and each one backward.
    EachBackward,
}

#[derive(Clone)]
pub(crate) struct Cursor {
    order: Order,
    /// What is left of the current span.
    positions: Range<u32>,
    /// The spans that come next.
    spans: Range<usize>,
    /// The spans of the teardowns after those.
    later: Range<usize>,
}

impl Cursor {
    pub(crate) const DONE: Self =
        Self { order: Order::Forward, positions: 0..0, spans: 0..0, later: 0..0 };

    #[inline]
    pub(crate) fn new(batch: &Batch, order: Order) -> Self {
        let all = 0..batch.spans.len();
        match order {
            Order::EachBackward => Self { order, later: all, ..Self::DONE },
            _ => Self { order, spans: all, ..Self::DONE },
        }
    }

    /// Splits the next teardown off a cursor that has given out nothing else.
    pub(crate) fn next_teardown(&mut self, batch: &Batch) -> Option<Self> {
        let spans = take_teardown(&mut self.spans, batch)?;
        Some(Self { spans, ..Self::DONE })
    }

    /// The same entries, last first. Call before it has given out any.
    pub(crate) fn backward(&self) -> Self {
        Self { order: Order::Backward, ..self.clone() }
    }

    #[inline(always)]
    pub(crate) fn is_done(&self) -> bool {
        self.positions.is_empty() && self.spans.is_empty() && self.later.is_empty()
    }

    /// The position whose turn it is.
    #[inline(always)]
    pub(crate) fn peek(&mut self, batch: &Batch) -> Option<u32> {
        if self.positions.is_empty() {
            self.positions = self.next_span(batch)?;
        }
        let Range { start, end } = self.positions;
        Some(if self.order == Order::Forward { start } else { end - 1 })
    }

    /// Moves past `count` of the positions that were peeked at.
    #[inline(always)]
    pub(crate) fn pass(&mut self, count: u32) {
        match self.order {
            Order::Forward => self.positions.start += count,
            _ => self.positions.end -= count,
        }
    }

    #[inline(always)]
    pub(crate) fn next(&mut self, batch: &Batch) -> Option<u32> {
        self.peek(batch).inspect(|_| self.pass(1))
    }

    /// The consecutive positions whose turn it is, up to `limit` of them.
    #[inline(always)]
    pub(crate) fn peek_run(&mut self, batch: &Batch, limit: usize) -> Option<Range<u32>> {
        self.peek(batch)?;
        let (count, Range { start, end }) =
            (self.positions.len().min(limit) as u32, self.positions.clone());
        Some(if self.order == Order::Forward { start..start + count } else { end - count..end })
    }

    #[inline]
    fn next_span(&mut self, batch: &Batch) -> Option<Range<u32>> {
        if self.spans.is_empty() {
            self.spans = take_teardown(&mut self.later, batch)?;
        }
        let is_forward = self.order == Order::Forward;
        let span = if is_forward { self.spans.next() } else { self.spans.next_back() };
        Some(batch.spans[span?].positions())
    }
}

fn take_teardown(spans: &mut Range<usize>, batch: &Batch) -> Option<Range<usize>> {
    let first = spans.next()?;
    spans.start = spans.clone().find(|&span| batch.spans[span].is_first).unwrap_or(spans.end);
    Some(first..spans.start)
}
