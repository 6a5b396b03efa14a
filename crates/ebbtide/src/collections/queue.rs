//! A first-in, first-out queue in chunks, so that joining two long ones copies no item.

use std::collections::VecDeque;
use std::mem;

const CHUNK: usize = 1024;

pub(crate) struct Queue<T> {
    /// What comes before `tail`. None of these is empty.
    chunks: VecDeque<VecDeque<T>>,
    tail: VecDeque<T>,
    spares: Vec<VecDeque<T>>,
    len: usize,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { chunks: VecDeque::new(), tail: VecDeque::new(), spares: Vec::new(), len: 0 }
    }
}

impl<T> Queue<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        if self.tail.len() == CHUNK {
            self.close_tail();
        }
        self.tail.push_back(item);
        self.len += 1;
    }

    #[inline]
    pub(crate) fn front(&self) -> Option<&T> {
        self.chunks.front().unwrap_or(&self.tail).front()
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        let Some(first) = self.chunks.front_mut() else { return self.tail.pop_front() };
        let item = first.pop_front();
        if first.is_empty() {
            self.spares.extend(self.chunks.pop_front());
        }
        item
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.chunks.iter().flatten().chain(&self.tail)
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.chunks.iter_mut().flatten().chain(&mut self.tail)
    }

    /// Moves the items of `later` behind these.
    pub(crate) fn append(&mut self, later: &mut Self) {
        if !later.chunks.is_empty() {
            if !self.tail.is_empty() {
                self.close_tail();
            }
            // A spare goes back for each chunk that comes, or they would pile up here.
            let kept = self.spares.len().saturating_sub(later.chunks.len());
            later.spares.extend(self.spares.drain(kept..));
            self.len += later.len - later.tail.len();
            self.chunks.append(&mut later.chunks);
        }
        later.tail.drain(..).for_each(|item| self.push(item));
        later.len = 0;
    }

    #[cold]
    fn close_tail(&mut self) {
        let next = self.spares.pop().unwrap_or_else(|| VecDeque::with_capacity(CHUNK));
        self.chunks.push_back(mem::replace(&mut self.tail, next));
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.spares = Vec::new();
        self.chunks.shrink_to_fit();
        self.tail.shrink_to_fit();
    }
}

#[cfg(test)]
mod tests {
    use super::Queue;

    #[test]
    fn keeps_its_order_and_few_spares_across_appends_of_any_length() {
        let (mut queue, mut later) = (Queue::default(), Queue::default());
        let (mut pushed, mut popped) = (0.., 0..);
        for length in [0, 1, 1023, 1024, 1025, 5000, 3].repeat(20) {
            queue.push(pushed.next());
            (0..length).for_each(|_| later.push(pushed.next()));
            queue.append(&mut later);
            assert!(later.is_empty());
            while queue.len() > 2 {
                assert_eq!(queue.pop(), Some(popped.next()));
            }
        }
        assert!(queue.spares.len() < 10);
    }
}
