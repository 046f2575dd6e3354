//! The references that a thread keeps between calls, on the segments that it used last.
//!
//! A *lease* is a counted reference. While it lasts the object is not reused and its address is not
//! handed out again, so a call that finds that address in a link needs no further protection. Only
//! its own thread ever looks at a lease, so nothing here is atomic.
//!
//! A call marks the lease that it uses. A call that begins meanwhile, in a callback or in another
//! coroutine, leaves that one alone, and the two may end in either order.

use std::cell::Cell;
use std::{iter, ptr};

use super::QueueId;
use super::object::Object;
use crate::platform::Platform;

/// The most queues that a thread has leases in.
pub(in crate::platform) const LANES: usize = 16;

/// Stands in the place of a lease that a call is using.
const IN_USE: *mut () = ptr::dangling_mut();

/// Which of a queue's links a lease follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Where elements leave.
    Front,
    /// Where elements arrive.
    Back,
    /// A link that the others depend on. When its lease moves, theirs end.
    Root,
}

/// Room for one lease: null, [`IN_USE`], or an object that the thread has a reference to.
pub(super) struct Lease(Cell<*mut ()>);

impl Lease {
    /// The object, unless there is none or a call is using it.
    #[inline(always)]
    pub(super) fn idle<P: Platform>(&self) -> Option<Object<P>> {
        let address = self.0.get();
        Object::from_ptr(address).filter(|_| address.addr() > IN_USE.addr())
    }

    /// Occupies the lease, if it is on the object whose address `load` gives.
    #[inline(always)]
    pub(super) fn resume<P: Platform>(&self, load: impl Fn() -> *mut ()) -> Option<Object<P>> {
        let leased = self.idle::<P>()?.as_ptr();
        // The link's copy of the address is the one to go on with: it is known sooner.
        let target = Some(load()).filter(|&target| target == leased)?;
        self.occupy();
        Object::from_ptr(target)
    }

    /// Marks the lease as in use. Any reference is the caller's until it [`put`](Self::put)s one.
    #[inline(always)]
    pub(super) fn occupy(&self) {
        self.0.set(IN_USE);
    }

    #[inline(always)]
    pub(super) fn put<P: Platform>(&self, object: Option<Object<P>>) {
        self.0.set(object.map_or(ptr::null_mut(), Object::as_ptr));
    }

    /// Ends the lease unless a call is using it. The reference is then the caller's.
    pub(super) fn take<P: Platform>(&self) -> Option<Object<P>> {
        self.idle().inspect(|_| self.put::<P>(None))
    }

    #[inline]
    pub(super) fn is_in_use(&self) -> bool {
        self.0.get() == IN_USE
    }
}

/// A thread's leases in one queue, by [`Role`].
pub(super) struct Lane {
    queue: Cell<Option<QueueId>>,
    pub(super) leases: [Lease; 3],
}

/// A set of lanes, by their numbers.
#[derive(Clone, Copy)]
struct LaneSet(u16);

const _: () = assert!(LANES <= u16::BITS as usize);

impl LaneSet {
    #[inline]
    fn with(self, lane: usize) -> Self {
        Self(self.0 | 1 << lane)
    }

    #[inline]
    fn without(self, lane: usize) -> Self {
        Self(self.0 & !(1 << lane))
    }

    #[inline]
    fn has(self, lane: usize) -> bool {
        self.0 & 1 << lane != 0
    }

    #[inline]
    fn iter(mut self) -> impl Iterator<Item = usize> {
        iter::from_fn(move || {
            let lane = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
            self = self.without(lane);
            Some(lane)
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The thread has made too few calls for a lease to pay, and has nothing to do at its end.
    New,
    Leasing,
    /// The thread is ending, and a new lease would never be released.
    Ended,
}

/// All of one thread's leases. It has no destructor, so it can be used until the thread is gone.
pub(in crate::platform) struct Leases {
    lanes: [Lane; LANES],
    taken: Cell<LaneSet>,
    /// Those taken by a queue whose usual lane was not free.
    displaced: Cell<LaneSet>,
    stage: Cell<Stage>,
    /// The calls that have gone without a lease, since one last got its way.
    refusals: Cell<u8>,
    /// The usual lane of the queue that last took one over, and a cursor that goes round the lanes.
    victims: Cell<(Option<usize>, usize)>,
}

impl Leases {
    pub(in crate::platform) const fn new() -> Self {
        Self {
            lanes: [const {
                Lane {
                    queue: Cell::new(None),
                    leases: [const { Lease(Cell::new(ptr::null_mut())) }; 3],
                }
            }; LANES],
            taken: Cell::new(LaneSet(0)),
            displaced: Cell::new(LaneSet(0)),
            stage: Cell::new(Stage::New),
            refusals: Cell::new(0),
            victims: Cell::new((None, 0)),
        }
    }

    #[inline(always)]
    fn usual<P: Platform>(queue: Option<QueueId>) -> usize {
        queue.map_or(0, QueueId::get) as usize % P::THRESHOLDS.lanes
    }

    /// The lane that the queue has, unless another was there first.
    #[inline(always)]
    pub(super) fn usual_lane<P: Platform>(&self, queue: Option<QueueId>) -> &Lane {
        &self.lanes[Self::usual::<P>(queue)]
    }

    #[inline]
    fn find<P: Platform>(&self, queue: QueueId) -> Option<usize> {
        let is_its = |&lane: &usize| self.lanes[lane].queue.get() == Some(queue);
        (Some(Self::usual::<P>(Some(queue))).filter(is_its))
            .or_else(|| self.displaced.get().iter().find(is_its))
    }

    #[inline]
    pub(super) fn find_lane<P: Platform>(&self, queue: QueueId) -> Option<&Lane> {
        self.find::<P>(queue).map(|lane| &self.lanes[lane])
    }

    /// A lane for a queue that has none. If all are taken, only one call in several takes one over:
    /// a thread that goes round many queues would otherwise lose each lease before its use.
    #[inline]
    pub(super) fn open_lane<P: Platform>(&self, queue: QueueId) -> Option<&Lane> {
        if self.stage.get() == Stage::New && self.has_waited(P::THRESHOLDS.calls_before_a_lease) {
            self.stage.set(match P::will_end_thread() {
                true => Stage::Leasing,
                false => Stage::Ended,
            });
        }
        if self.stage.get() != Stage::Leasing {
            return None;
        }
        let usual = Self::usual::<P>(Some(queue));
        let first_free = || self.taken.get().0.trailing_ones() as usize;
        if first_free() == P::THRESHOLDS.lanes
            && self.has_waited(P::THRESHOLDS.calls_before_an_eviction)
        {
            P::mark("reclaim: a lane is taken over");
            // Two queues with one usual lane must not take it from each other for ever.
            let (last, cursor) = self.victims.get();
            let cursor = (cursor + 1) % P::THRESHOLDS.lanes;
            let victim = if last == Some(usual) { cursor } else { usual };
            self.victims.set((Some(usual), cursor));
            self.vacate::<P>(victim);
        }
        let lane = if self.taken.get().has(usual) {
            first_free()
        } else {
            usual
        };
        self.lanes[..P::THRESHOLDS.lanes]
            .get(lane)?
            .queue
            .set(Some(queue));
        self.taken.set(self.taken.get().with(lane));
        if lane != usual {
            self.displaced.set(self.displaced.get().with(lane));
        }
        Some(&self.lanes[lane])
    }

    /// Ends the lane's leases and frees it, but for a lease that a call is using.
    fn vacate<P: Platform>(&self, number: usize) {
        let lane = &self.lanes[number];
        if !lane.leases.iter().any(Lease::is_in_use) {
            lane.queue.set(None);
            self.taken.set(self.taken.get().without(number));
            self.displaced.set(self.displaced.get().without(number));
        }
        for object in lane
            .leases
            .each_ref()
            .map(Lease::take::<P>)
            .into_iter()
            .flatten()
        {
            // SAFETY: the reference was the lease's.
            unsafe { object.release() }
        }
    }

    #[inline]
    fn has_waited(&self, calls: u8) -> bool {
        let has_waited = self.refusals.get() >= calls;
        (self.refusals).set(if has_waited {
            0
        } else {
            self.refusals.get() + 1
        });
        has_waited
    }

    /// Ends the leases in one queue that no call is using.
    #[inline]
    pub(super) fn release<P: Platform>(&self, queue: QueueId) {
        self.find::<P>(queue)
            .into_iter()
            .for_each(|lane| self.vacate::<P>(lane));
    }

    /// Ends every lease that no call is using.
    pub(in crate::platform) fn release_all<P: Platform>(&self) {
        self.taken
            .get()
            .iter()
            .for_each(|lane| self.vacate::<P>(lane));
    }

    /// Ends the leases for good. Later calls of the thread go through their queue's gate.
    pub(in crate::platform) fn end<P: Platform>(&self) {
        self.stage.set(Stage::Ended);
        self.release_all::<P>();
    }

    /// Gives `word` all of the state, if only the first `lanes` are used.
    #[cfg(any(feature = "loom", feature = "shuttle"))]
    pub(in crate::platform) fn describe(&self, lanes: usize, mut word: impl FnMut(usize)) {
        let Self {
            lanes: all,
            taken,
            displaced,
            stage,
            refusals,
            victims,
        } = self;
        for lane in &all[..lanes] {
            word(lane.queue.get().map_or(0, QueueId::get) as usize);
            (lane.leases.iter()).for_each(|lease| word(lease.0.get().addr()));
        }
        let (last, cursor) = victims.get();
        let small = [
            taken.get().0.into(),
            displaced.get().0.into(),
            stage.get() as usize,
            refusals.get().into(),
            last.map_or(0, |lane| lane + 1),
            cursor,
        ];
        small.into_iter().for_each(word);
    }

    /// The addresses that the leases keep.
    #[cfg(any(feature = "loom", feature = "shuttle"))]
    pub(in crate::platform) fn addresses(&self) -> impl Iterator<Item = usize> {
        let leases = self.lanes.iter().flat_map(|lane| &lane.leases);
        leases.map(|lease| lease.0.get().addr())
    }
}
