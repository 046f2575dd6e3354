//! The single-shot queue (Section 2): a head of its own, over part of a block.
//!
//! The head is accessed with `SeqCst`: its changes are linearization points, and an empty pop and
//! `len` need its loads in one order with those of the slots. It publishes no data.

use std::mem::{self, needs_drop};
use std::ops::Range;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::block::{Block, Generation};
use super::run::{Run, Span};
use super::store::Holder;
use super::tenure::Tenure;
use crate::platform::{Apart, Atomic, Known, Live, Platform, Reclaimer};
use crate::segment_len::Pace;

/// The position of a segment's first element, and two flags.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Head(usize);

impl Live for Head {
    /// A freeze is the same to all who take part in it, whoever set the flag.
    #[inline(always)]
    fn word(&self) -> usize {
        self.0 & !Self::FROZEN
    }
}

impl Head {
    /// A peek has shared the first element.
    const PEEKED: usize = 1 << 16;
    /// The head does not change any more. The paper makes it negative.
    const FROZEN: usize = 1 << 17;
    /// The head of a segment that nothing was popped from.
    pub(super) const START: Self = Self(0);

    #[inline]
    pub(super) fn position(self) -> usize {
        self.0 % Self::PEEKED
    }

    #[inline]
    pub(super) fn is_frozen(self) -> bool {
        self.0 & Self::FROZEN != 0
    }

    #[inline]
    fn is_peeked(self) -> bool {
        self.0 & Self::PEEKED != 0
    }

    #[inline(always)]
    fn next(self) -> Self {
        Self(self.position() + 1)
    }
}

/// What a pop or a peek finds.
pub(super) enum Front<T> {
    Found(T),
    /// The slot at the head is empty.
    Empty,
    /// The head is at the end: nothing is left, and nothing will come.
    Spent,
    Frozen,
    /// The element can be cloned only under a guard.
    Shared,
}

/// What keeps a segment while it is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cover {
    /// It may have expired, and then its shared elements may be gone.
    Hold,
    Guard,
}

/// The free slots at the end of a queue's own block, and the generation that may fill them.
pub(super) struct OpenEnd<'b, T> {
    pub(super) store: &'b Holder<T>,
    pub(super) slots: Range<usize>,
    pub(super) generation: Generation,
}

impl<T> OpenEnd<'_, T> {
    /// The span of `run` and the free slots together, if they follow it.
    #[inline]
    pub(super) fn extends(&self, run: &Run<T>) -> Option<Span> {
        let span = run.span.followed_by(self.slots.clone());
        span.filter(|_| self.store.is_of_same_block(&run.store))
    }
}

/// A *closed* segment is a run with a head. An *open* one reaches to the end of its block, and
/// takes pushes. At most one segment of a block is open and not frozen.
pub(super) struct Segment<T, P: Platform> {
    /// Its block is of this platform if the segment is open or owns an element.
    tenure: Tenure<T, P>,
    span: Span,
    /// `None` if the segment is closed.
    generation: Option<Generation>,
    head: Apart<Atomic<usize, P>>,
}

/// A segment that is still to be made. It is small enough to pass around.
pub(super) struct Outline<T> {
    store: Option<Holder<T>>,
    span: Span,
    generation: Option<Generation>,
}

impl<T> Outline<T> {
    #[inline(always)]
    pub(super) fn closed(run: Option<Run<T>>) -> Self {
        let (store, span) = run.map(|run| (run.store, run.span)).unzip();
        Self {
            store,
            span: span.unwrap_or_default(),
            generation: None,
        }
    }

    /// An open segment over all of a new block.
    #[inline]
    pub(super) fn vacant<P: Platform>(capacity: usize) -> Self
    where
        T: Send + Sync + 'static,
    {
        let store = Block::<T, P>::vacant(capacity);
        Self::open(store, Span::owned(0..capacity), Generation::FIRST)
    }

    /// A segment that holds `run` and goes on into `end`, or is closed if `end` does not follow.
    #[inline(always)]
    pub(super) fn continuing(run: Option<Run<T>>, end: Option<OpenEnd<'_, T>>) -> Self {
        match (run, end) {
            (Some(run), Some(end)) if let Some(span) = end.extends(&run) => {
                Self::open(run.store, span, end.generation)
            }
            (None, Some(end)) => {
                Self::open(end.store.clone(), Span::owned(end.slots), end.generation)
            }
            (run, _) => Self::closed(run),
        }
    }

    #[inline(always)]
    fn open(store: Holder<T>, span: Span, generation: Generation) -> Self {
        Self {
            store: Some(store),
            span,
            generation: Some(generation),
        }
    }
}

impl<T: 'static, P: Platform> From<Outline<T>> for Segment<T, P> {
    #[inline(always)]
    fn from(outline: Outline<T>) -> Self {
        Self {
            tenure: Tenure::new(outline.store),
            span: outline.span,
            generation: outline.generation,
            head: Apart::new(Atomic::new(Head::START.0)),
        }
    }
}

impl<T, P: Platform> Segment<T, P> {
    /// Makes a spare segment the one of `outline`.
    #[inline(always)]
    pub(super) fn refill(&mut self, outline: Outline<T>)
    where
        T: 'static,
    {
        self.tenure = Tenure::new(outline.store);
        (self.span, self.generation) = (outline.span, outline.generation);
        *self.head = Atomic::new(Head::START.0);
    }

    #[inline(always)]
    fn open(&self) -> Option<(&Block<T, P>, Generation)> {
        self.tenure.block().zip(self.generation)
    }

    /// The length of the block that it pushes to, or 0.
    pub(super) fn capacity(&self) -> usize {
        self.open().map_or(0, |(block, _)| block.capacity())
    }

    /// The most elements that it can ever have had.
    pub(super) fn most(&self) -> usize {
        self.span.len()
    }

    pub(super) fn has_block(&self) -> bool {
        self.tenure.has_block()
    }

    /// Whether a lone segment, at which a pop has `found` nothing, is all that keeps some originals
    /// of popped elements. A spent one has no more use for its block in any case.
    #[inline(always)]
    pub(super) fn keeps_originals(&self, found: &Front<T>) -> bool {
        needs_drop::<T>()
            && self.tenure.block().map_or(self.has_block(), |block| {
                block.has_originals() && (matches!(found, Front::Spent) || block.has_one_holder())
            })
    }

    /// Notes that the elements of a frozen segment go to another queue, which may leave originals in
    /// the block. Says whether this queue can keep the block without keeping a shared element.
    pub(super) fn give_away(&self, head: Head) -> bool {
        self.tenure
            .block()
            .into_iter()
            .for_each(Block::note_original_left);
        !needs_drop::<T>() || self.span.owned_positions().start == 0 && !head.is_peeked()
    }

    /// See [`Recycle::outlive_guards`](crate::platform::Recycle::outlive_guards).
    pub(super) fn outlive_guards(&self) {
        self.note_popped();
        self.tenure.keep_only_memory();
    }

    /// See [`Recycle::empty`](crate::platform::Recycle::empty).
    #[inline]
    pub(super) fn empty(&mut self, home: &Reclaimer<P>) {
        if self.tenure.keeps_elements() {
            self.note_popped();
        }
        if let Some(block) = self.tenure.let_go() {
            home.take_back(block);
        }
    }

    /// Tells the block which elements this unlinked segment has given to pops. They cannot do so
    /// themselves: one may still be moving its element when the block's last holder goes.
    #[inline]
    fn note_popped(&self) {
        let owned = self.span.owned_positions();
        if let Some(block) = self
            .tenure
            .block()
            .filter(|_| needs_drop::<T>() && !owned.is_empty())
        {
            let popped = owned.start..owned.end.min(self.head().position());
            popped.for_each(|position| block.note_popped(self.span.slot(position)));
        }
    }

    /// Adds `value`, or gives it back if the segment is full or frozen (Lemma 1).
    #[inline(always)]
    pub(super) fn push(&self, value: T, pace: &Pace<P>) -> Result<(), T> {
        match self.open() {
            Some((block, generation)) => block.push(generation, value, pace),
            None => Err(value),
        }
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn head(&self) -> Head {
        Head(self.head.load(SeqCst))
    }

    /// The position after the last element.
    pub(super) fn end(&self) -> usize {
        match self.open() {
            Some((block, _)) => self.span.position(block.find_last(0).0),
            None => self.span.len(),
        }
    }

    /// Stops pops and peeks (Figure 5).
    pub(super) fn freeze_head(&self) -> Head {
        Head(self.head.fetch_or(Head::FROZEN, SeqCst))
    }

    /// Stops pushes (Figure 5), and gives the position after the last element, unless the segment
    /// is closed. That is right only while no later segment goes on in the block.
    pub(super) fn freeze_last(&self) -> Option<usize> {
        let (block, generation) = self.open()?;
        Some(self.span.position(block.freeze(generation)))
    }

    /// The elements of a segment that no call can change. It stands in for the paper's `copy` and `unfreeze`.
    #[inline]
    pub(super) fn run(&self, head: Head, end: Option<usize>) -> Option<Run<T>> {
        let live = self
            .span
            .slice(head.position()..end.unwrap_or(self.span.len()));
        // SAFETY: it has not expired: a guard keeps it, or its queue is being dropped.
        let store = unsafe { self.tenure.holder() }?;
        Run::of(store, live.sharing(head.is_peeked().into()))
    }

    /// Where the next segment may go on, after this one was frozen at position `end`.
    #[inline]
    pub(super) fn open_end(&self, end: usize) -> Option<OpenEnd<'_, T>> {
        let (block, generation) = self.open()?;
        Some(OpenEnd {
            // SAFETY: only a guard reaches a frozen segment.
            store: unsafe { self.tenure.holder() }?,
            slots: self.span.slot(end)..block.capacity(),
            generation: generation.next()?,
        })
    }

    #[inline(always)]
    #[track_caller]
    fn move_head(&self, old: Head, new: Head) -> bool {
        let exchange = self.head.compare_exchange(old.0, new.0, SeqCst, SeqCst);
        exchange.is_ok()
    }

    /// Steps aside, and says so, if several pushes have begun since the slot at `head` was empty.
    #[inline]
    fn yields_to_pushes(&self, head: Head) -> bool {
        let streaming =
            (self.tenure.block()).filter(|block| block.is_streaming(self.span.slot(head.0)));
        streaming.map(Block::yield_to_pushes).is_some()
    }

    /// The block and cell of the owned element at `head`, if one has been pushed there.
    #[inline(always)]
    fn owned_cell(&self, head: Head) -> Result<(&Block<T, P>, usize), Front<T>> {
        let block = self
            .tenure
            .block()
            .expect("owned elements are of this platform");
        let slot = block.slot(self.span.slot(head.0));
        match (slot.cell(), self.generation) {
            (Some(cell), _) => Ok((block, cell)),
            // Linearization point of a pop or peek that finds nothing: the load of the slot. Until
            // it is frozen, the segment is the queue's, and the head cannot pass it.
            (None, Some(generation)) if slot.is_empty_for(generation) => Err(Front::Empty),
            (None, _) => {
                P::mark("snap: a pop meets the frozen mark");
                Err(Front::Frozen)
            }
        }
    }
}

impl<T: Clone, P: Platform> Segment<T, P> {
    /// The paper's `deq` (Figure 4).
    #[inline(always)]
    pub(super) fn pop(&self, cover: Cover) -> Front<T> {
        let mut may_pause = P::pauses();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[may_pause.word()]);
            let head = self.head();
            // A flag puts the word outside every span.
            if self.span.owns(head.0) {
                let (block, cell) = match self.owned_cell(head) {
                    Ok(found) => found,
                    Err(Front::Empty)
                        if mem::take(&mut may_pause) && self.yields_to_pushes(head) =>
                    {
                        continue;
                    }
                    Err(nothing) => return nothing,
                };
                // Linearization point of a pop that moves (line 20).
                if self.move_head(head, head.next()) {
                    // SAFETY: the slot published the cell. The element was owned, since sharing it
                    // sets a flag in the head first, and no later freeze or peek will see it.
                    return Front::Found(unsafe { block.take(cell) });
                }
                P::mark("snap: a pop that would move loses the head");
            } else if let Some(front) = self.pop_shared(head, cover) {
                return front;
            }
            P::step_aside(
                || Head(self.head.load(Relaxed)).position() as u64,
                self.most() as u64,
            );
        }
    }

    /// `None` if the head moved first. It clones before it moves the head, so that a panic in
    /// `clone` leaves the element in the queue.
    #[inline(never)]
    fn pop_shared(&self, head: Head, cover: Cover) -> Option<Front<T>> {
        // SAFETY: the caller found that the span does not own this head.
        match unsafe { self.clone_shared(head, cover) } {
            // Linearization point of a pop that clones (line 20).
            Front::Found(_) if !self.move_head(head, head.next()) => None,
            Front::Found(value) => {
                self.tenure
                    .block()
                    .into_iter()
                    .for_each(Block::note_original_left);
                Some(Front::Found(value))
            }
            front => Some(front),
        }
    }

    /// Clones the first element, which is shared from then on. One that needs a drop needs a guard.
    pub(super) fn peek(&self, cover: Cover) -> Front<T> {
        debug_assert!(cover == Cover::Guard || !needs_drop::<T>());
        loop {
            // Linearization point of a peek at an element that is shared already.
            let mut head = self.head();
            if self.span.owns(head.0) {
                let block = match self.owned_cell(head) {
                    Ok((block, _)) => block,
                    Err(nothing) => return nothing,
                };
                let peeked = Head(head.0 | Head::PEEKED);
                // Linearization point of a peek that shares.
                if !self.move_head(head, peeked) {
                    P::mark("snap: a peek loses the head");
                    continue;
                }
                block.note_peeked(self.span.slot(head.position()));
                head = peeked;
            }
            // SAFETY: the head was not owned, or has a flag now.
            return unsafe { self.clone_shared(head, cover) };
        }
    }

    /// # Safety
    /// The segment has had this head, and the span does not own it.
    unsafe fn clone_shared(&self, head: Head, cover: Cover) -> Front<T> {
        if head.is_frozen() {
            P::mark("snap: a pop meets the frozen head");
            return Front::Frozen;
        }
        if head.position() >= self.span.len() {
            return Front::Spent;
        }
        let slot = self.span.slot(head.position());
        // SAFETY: the element is outside the owned ones, or a peek has shared it. Under a guard the
        // segment is still a holder. An element that needs no drop lasts as long as its memory.
        let element = unsafe {
            match cover {
                Cover::Guard => self.tenure.holder().map(|store| store.get(slot)),
                Cover::Hold if needs_drop::<T>() => None,
                Cover::Hold => self.tenure.block().map(|block| block.shared(slot)),
            }
        };
        element.map_or(Front::Shared, |element| {
            P::mark("snap: a shared element is cloned");
            Front::Found(element.clone())
        })
    }
}

/// A block that no queue has yet, with one element: what a push brings when it finds no room.
pub(super) struct Opening<T> {
    pub(super) run: Run<T>,
    capacity: usize,
}

impl<T: Send + Sync + 'static> Opening<T> {
    pub(super) fn new<P: Platform>(value: T, capacity: usize, home: &Reclaimer<P>) -> Self {
        let run = Run {
            store: Block::starting_with(value, capacity, home),
            span: Span::owned(0..1),
        };
        Self { run, capacity }
    }

    /// Takes the element back.
    ///
    /// # Safety
    /// It was made on `P`. Neither it nor a clone became part of a queue, or is abandoned.
    pub(super) unsafe fn abandon<P: Platform>(self, home: &Reclaimer<P>) -> T {
        let mut tenure = Tenure::<T, P>::new(Some(self.run.store));
        let block = tenure.block().expect("it is of this platform");
        block.note_popped(0);
        // SAFETY: `new` filled the cell, and no queue has had the element.
        let value = unsafe { block.take(0) };
        tenure
            .let_go()
            .into_iter()
            .for_each(|block| home.take_back(block));
        value
    }
}

impl<T> Clone for Opening<T> {
    fn clone(&self) -> Self {
        Self {
            run: self.run.clone(),
            capacity: self.capacity,
        }
    }
}

impl<T> Opening<T> {
    pub(super) fn end(&self) -> OpenEnd<'_, T> {
        OpenEnd {
            store: &self.run.store,
            slots: 1..self.capacity,
            generation: Generation::FIRST,
        }
    }
}
