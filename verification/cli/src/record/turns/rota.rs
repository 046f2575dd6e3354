//! Whose turn is next. Time here is the count of the turns that have ended.

use fastrand::Rng;

/// The most calls that are under way at once, sleepers aside. The cost of a check rises steeply with it.
const MOST_UNDER_WAY: usize = 4;
/// One pause in so many is a stall, in which the others can lap a ring or retire a segment.
const STALL_ODDS: u8 = 32;
/// The most turns that a stall lasts.
const LONGEST_STALL: u64 = 24;
/// The most turns before a timeout.
const LONGEST_NAP: u64 = 6;
/// Where threads wait for room to make a call, one call in so many makes room as it ends.
const RELIEF_ODDS: u8 = 4;

/// Why a thread's turn ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Break {
    /// It is inside a call, and could go on.
    Pause,
    BetweenCalls,
    /// It sleeps until it is woken.
    Sleep,
    /// It sleeps until it is woken or times out.
    Nap,
    /// It has made its last call.
    End,
}

#[derive(Clone, Copy)]
struct Seat {
    /// `None` while it has the turn.
    rests: Option<Break>,
    /// The time from which it may have the turn.
    due: u64,
    is_woken: bool,
}

pub(super) struct Rota {
    seats: Vec<Seat>,
    now: u64,
    rng: Rng,
}

impl Rota {
    /// Thread 0 has the turn.
    pub fn new(threads: usize, rng: Rng) -> Self {
        let seat = |number| Seat {
            rests: (number > 0).then_some(Break::BetweenCalls),
            due: 0,
            is_woken: false,
        };
        let seats = (0..threads).map(seat).collect();
        Self { seats, now: 0, rng }
    }

    /// Ends the sleep of `thread`, or else its next one.
    pub fn wake(&mut self, thread: usize) {
        let seat = &mut self.seats[thread];
        seat.is_woken = true;
        if let Some(Break::Sleep | Break::Nap) = seat.rests {
            (seat.rests, seat.due) = (Some(Break::Pause), self.now);
        }
    }

    /// Whether `thread` was woken since this was last asked.
    pub fn take_wake_up(&mut self, thread: usize) -> bool {
        std::mem::take(&mut self.seats[thread].is_woken)
    }

    /// Ends the turn of `thread`, and says who has the next, which may be the same. A sleeper that was
    /// not woken gets it only if none is left to wake it.
    pub fn pass(&mut self, thread: usize, why: Break) -> Option<usize> {
        let rest = match why {
            Break::BetweenCalls if !self.makes_room() => return Some(thread),
            Break::Sleep | Break::Nap if self.seats[thread].is_woken => return Some(thread),
            Break::Pause if self.rng.u8(..STALL_ODDS) == 0 => self.rng.u64(1..=LONGEST_STALL),
            Break::Nap => self.rng.u64(1..=LONGEST_NAP),
            _ => 0,
        };
        self.now += 1;
        let other = self.choose(why);
        (self.seats[thread].rests, self.seats[thread].due) = (Some(why), self.now + rest);
        let goes_on = matches!(why, Break::Pause | Break::BetweenCalls).then_some(thread);
        let next = other.or(goes_on).or_else(|| self.last_resort())?;
        self.seats[next].rests = None;
        Some(next)
    }

    fn count(&self, why: Break) -> usize {
        let seats = self.seats.iter();
        seats.filter(|seat| seat.rests == Some(why)).count()
    }

    fn makes_room(&mut self) -> bool {
        self.rng.u8(..RELIEF_ODDS) == 0 && self.count(Break::BetweenCalls) > 0
    }

    /// One of the resting threads that are due, at random, to follow a turn that ends for this reason.
    fn choose(&mut self, why: Break) -> Option<usize> {
        let has_room = self.count(Break::Pause) + usize::from(why == Break::Pause) < MOST_UNDER_WAY;
        let is_due = |&(_, seat): &(usize, &Seat)| match seat.rests {
            Some(Break::Pause | Break::Nap) => seat.due <= self.now,
            Some(Break::BetweenCalls) => has_room,
            _ => false,
        };
        let mut due = self.seats.iter().enumerate().filter(is_due);
        let chosen = self.rng.choice(0..due.clone().count())?;
        due.nth(chosen).map(|(thread, _)| thread)
    }

    /// With nobody due, whoever is nearest to it.
    fn last_resort(&self) -> Option<usize> {
        let seats = self.seats.iter().enumerate();
        (seats.filter(|(_, seat)| seat.rests != Some(Break::End)))
            .min_by_key(|(_, seat)| (seat.rests == Some(Break::Sleep), seat.due))
            .map(|(thread, _)| thread)
    }
}
