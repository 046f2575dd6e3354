//! Completing one of several sends and receives.
//!
//! A select tries each arm. If none is ready it puts all of them in their channels' lines, with one
//! [`Choice`] between them, and sleeps. Whoever decides the choice has completed that arm, and no other
//! arm has been touched. A select that is recalled starts again.

mod arms;
mod macros;
mod selector;

use std::time::{Duration, Instant};

use super::state::{ArmNumber, Choice, Rank, State, addressee, fingerprint};
use super::timer::earlier;
use crate::platform::{Known, Owned, Platform, Reclaimer, Ref, Wake, draw_number, is_past};

use arms::{Arm, Attempt, Ticket, Verdict};
pub use arms::{RecvArm, SendArm};
pub use selector::Selector;

/// Which arm a select takes when several are ready.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Random,
    Listed,
}

/// How long a select waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    Not,
    Until(Instant),
    ForEver,
}

impl Wait {
    #[must_use]
    pub fn at_most(timeout: Duration) -> Self {
        (Instant::now().checked_add(timeout)).map_or(Self::ForEver, Self::Until)
    }

    fn deadline(self) -> Option<Instant> {
        match self {
            Self::Until(deadline) => Some(deadline),
            Self::Not | Self::ForEver => None,
        }
    }

    fn is_over(self) -> bool {
        self == Self::Not || is_past(self.deadline())
    }
}

/// An arm, with its place in the list as it was written.
type Listed<'a, P> = (usize, &'a mut dyn Arm<P>);

/// Which sending arms need their messages before a select can go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Wanted {
    /// The select has ended.
    None,
    /// The arm at this place of the list, which is sure to complete.
    Only(usize),
    /// All of them. The arm at this place may complete, and is tried first.
    All(usize),
}

/// The two steps of `select!`, between which it evaluates the messages that are wanted.
#[derive(Debug)]
pub struct Selection {
    order: Order,
    wait: Wait,
    wanted: Wanted,
    /// How many arms have asked whether theirs is.
    asked: usize,
}

impl Selection {
    #[must_use]
    pub fn new(order: Order, wait: Wait) -> Self {
        Self {
            order,
            wait,
            wanted: Wanted::None,
            asked: 0,
        }
    }

    pub fn begin<P: Platform, const N: usize>(&mut self, arms: [&mut dyn Arm<P>; N]) {
        self.wanted = run(&mut listed(arms), self.order, self.wait);
    }

    /// Whether the next arm must be given its message, if it has one.
    pub fn wants_the_next(&mut self) -> bool {
        self.asked += 1;
        matches!(self.wanted, Wanted::All(_)) || self.wanted == Wanted::Only(self.asked - 1)
    }

    pub fn finish<P: Platform, const N: usize>(self, arms: [&mut dyn Arm<P>; N]) {
        let arms = &mut listed(arms)[..];
        let arms = match (self.wanted, self.order) {
            (Wanted::None, _) => return,
            (Wanted::Only(place), _) => &mut arms[place..=place],
            (Wanted::All(_), Order::Listed) => arms,
            (Wanted::All(place), Order::Random) => {
                arms.swap(0, place);
                arrange(&mut arms[1..], self.order);
                arms
            }
        };
        run_in_order(arms, self.wait);
    }
}

fn listed<P: Platform, const N: usize>(arms: [&mut dyn Arm<P>; N]) -> [Listed<'_, P>; N] {
    let mut count = 0;
    arms.map(|arm| {
        count += 1;
        (count - 1, arm)
    })
}

/// Runs a select until an arm has completed, its time is up, or it lacks a message.
fn run<P: Platform>(arms: &mut [Listed<'_, P>], order: Order, wait: Wait) -> Wanted {
    arrange(arms, order);
    run_in_order(arms, wait)
}

fn arrange<P: Platform>(arms: &mut [Listed<'_, P>], order: Order) {
    if order == Order::Random {
        (1..arms.len()).for_each(|at| arms.swap(at, at - P::random_below(at + 1)));
    }
}

fn run_in_order<P: Platform>(arms: &mut [Listed<'_, P>], wait: Wait) -> Wanted {
    // The rounds tell a search that caches states one choice from the next.
    let (mut rank, mut rounds) = (None, 0);
    let known = Known::<P>::so_far();
    loop {
        if wait.is_over() {
            known.and_only(&[]);
            return last_attempt(arms);
        }
        known.and_only(&[rank.map_or(0, |Rank(rank)| rank as usize), rounds]);
        if let Some(wanted) = attempt(arms) {
            return wanted;
        }
        if arms.iter().any(|(_, arm)| arm.lacks_its_message()) {
            return Wanted::All(arms[0].0);
        }
        let rank = *rank.get_or_insert_with(|| Rank(draw_number::<P>()));
        rounds += 1;
        known.and_only(&[rank.0 as usize, rounds]);
        match stand_in_line(arms, rank, wait.deadline()) {
            Ending::Completed => return Wanted::None,
            // As it settled, all arms were unready at one instant.
            Ending::TimedOut => return attempt(arms).unwrap_or(Wanted::None),
            Ending::Recalled => {}
        }
    }
}

/// Tries the arms until one is ready, or all have been unready at one instant: between two rounds of
/// attempts, around which nothing has changed.
fn last_attempt<P: Platform>(arms: &mut [Listed<'_, P>]) -> Wanted {
    let progress = |arms: &[Listed<'_, P>]| fingerprint(arms.iter().map(|(_, arm)| arm.progress()));
    if arms.len() < 2 {
        return attempt(arms).unwrap_or(Wanted::None);
    }
    let known = Known::<P>::so_far();
    loop {
        known.and_only(&[]);
        let before = Known::<P>::result_of(|| progress(arms));
        if let Some(wanted) = attempt(arms).or_else(|| attempt(arms)) {
            return wanted;
        }
        if progress(arms) == before {
            return Wanted::None;
        }
    }
}

fn attempt<P: Platform>(arms: &mut [Listed<'_, P>]) -> Option<Wanted> {
    arms.iter_mut()
        .find_map(|(place, arm)| match arm.attempt() {
            Attempt::Unready => None,
            Attempt::Completed => Some(Wanted::None),
            Attempt::WillComplete => Some(Wanted::Only(*place)),
            Attempt::MayComplete => Some(Wanted::All(*place)),
        })
}

/// Where the select's choices are reused: with the first arm as written that has a channel.
fn home<'a, P: Platform>(arms: &'a [Listed<'_, P>]) -> Option<&'a Reclaimer<P>> {
    let homes = (arms.iter()).filter_map(|(place, arm)| Some((place, arm.reclaimer()?)));
    homes.min_by_key(|&(place, _)| place).map(|(_, home)| home)
}

/// How a select's time in line has ended.
enum Ending {
    Completed,
    TimedOut,
    /// Or a timer is due.
    Recalled,
}

fn stand_in_line<P: Platform>(
    arms: &mut [Listed<'_, P>],
    rank: Rank,
    deadline: Option<Instant>,
) -> Ending {
    let choice = Ref::from(match home(arms) {
        Some(home) => home.own(Choice::new(rank)),
        None => Owned::new(Choice::new(rank)),
    });
    for (number, (_, arm)) in arms.iter_mut().enumerate() {
        if number == 0 || choice.is_open() {
            arm.join(Ticket(choice.clone(), ArmNumber(number)));
        }
    }
    let is_late = choice.settle() && {
        let due = (arms.iter()).fold(deadline, |first, (_, arm)| earlier(first, arm.due()));
        // SAFETY: this is the owner, which clears it below.
        let wake = unsafe { choice.alarm.wait(due) };
        wake == Wake::TimedOut && due == deadline
    };
    let state = choice.close();
    // SAFETY: this is the owner, which does not use it again.
    unsafe { choice.alarm.clear() };
    let (chosen, delivery) = match state {
        State::Sent(number) => (Some(number), None),
        // SAFETY: it is this choice's, and only the arm that it is for takes it.
        State::Delivered(delivery) => (Some(unsafe { addressee(delivery) }), Some(delivery)),
        State::Recalled | State::Open(_) => (None, None),
    };
    for (number, (_, arm)) in arms.iter_mut().enumerate() {
        let is_chosen = chosen == Some(ArmNumber(number));
        arm.leave(Verdict(delivery.filter(|_| is_chosen)));
    }
    if let Some(home) = home(arms) {
        home.take_back(choice);
    }
    match (chosen, is_late) {
        (Some(_), _) => Ending::Completed,
        (None, true) => Ending::TimedOut,
        (None, false) => Ending::Recalled,
    }
}
