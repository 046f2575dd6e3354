//! One ring in states that take many threads to reach. A test stands in for a suspended thread by
//! making that thread's steps so far.

use std::iter;
use std::sync::atomic::Ordering::SeqCst;

use super::slot::{CellNumber, State};
use super::{Closed, Drawn, OPEN, Polarity, Reach, Ring, Shape, Stop};
use crate::dual::variant::Supply;
use crate::laps::Laps;
use crate::platform::{Lifespan, Native, Owned, Reclaimer};
use crate::segment_len::{Growth, SegmentLen};

const DISCIPLINES: [Supply; 2] = [Supply::ByTicket, Supply::AtWavefront];

fn ring<T>(len: usize, polarity: Polarity, supply: Supply) -> Owned<Ring<T, Native>, Native> {
    let len = SegmentLen::new(len);
    let growth = Growth::fixed(len);
    Ring::new(
        Shape {
            len,
            growth,
            polarity,
            supply,
            base: 0,
        },
        Lifespan::Passing,
        &Reclaimer::default(),
    )
}

fn push(ring: &Ring<u64, Native>, value: u64) {
    assert_eq!(ring.supply(&mut Some(value), Reach::Anyone), Ok(()));
}

fn drain(ring: &Ring<u64, Native>) -> Vec<u64> {
    iter::from_fn(|| ring.try_take().ok()?).collect()
}

#[test]
fn a_ring_closes_before_its_lap_number_wraps() {
    for supply in DISCIPLINES {
        let ring = ring(1, Polarity::Both, supply);
        let ticket = State::LAST_LAP - 1 - Laps::FIRST;
        ring.supply.store(ticket, SeqCst);
        ring.demand.store(ticket, SeqCst);
        ring.slots[0].pass_on(State::LAST_LAP - 2);
        for value in [1, 2] {
            push(&ring, value);
            assert_eq!(ring.try_take().ok(), Some(Some(value)));
        }
        assert_eq!(ring.supply(&mut Some(3), Reach::Anyone), Err(Stop::Closed));
    }
}

#[test]
fn the_count_of_a_sleepers_users_stops_short_of_the_lap() {
    let ring = ring::<u64>(1, Polarity::Both, Supply::AtWavefront);
    let asleep = ring.slots[0].state().waiting(Laps::FIRST).asleep();
    let supplied = asleep.supplied(Laps::FIRST, CellNumber(0));
    let joined = iter::successors(Some(supplied), |state| state.joined());
    assert!(
        joined
            .take(1 << 16)
            .all(|state| state.has_users() && state.lap() == Laps::FIRST)
    );
}

#[test]
fn a_late_hint_lowers_neither_the_length_nor_the_end() {
    let ring = ring(8, Polarity::Both, Supply::AtWavefront);
    (0..3).for_each(|n| push(&ring, n));
    ring.supply.store(1, SeqCst);
    assert_eq!(ring.len(), 3);
    ring.close();
    // One more, for a producer that is about to supply the wavefront.
    assert_eq!(ring.end(), 4);
}

#[test]
fn nothing_is_supplied_at_the_end() {
    let ring = ring(8, Polarity::Both, Supply::AtWavefront);
    ring.close();
    (0..ring.end()).for_each(|n| push(&ring, n));
    assert_eq!(ring.supply(&mut Some(7), Reach::Anyone), Err(Stop::Closed));
}

#[test]
fn nothing_returns_to_a_ring_that_a_try_pop_has_left() {
    for supply in DISCIPLINES {
        let ring = ring(8, Polarity::Both, supply);
        ring.close();
        (0..ring.end()).for_each(|n| push(&ring, n));
        drain(&ring);
        assert!(matches!(
            ring.give_back(ring.front(), &mut Some(7)),
            Err(Closed)
        ));
    }
}

#[test]
fn the_length_counts_values_beyond_an_unsafe_slot() {
    let ring = ring(2, Polarity::Both, Supply::ByTicket);
    assert!(matches!(ring.request(), Ok(Drawn::Ticket(0))));
    (0..2).for_each(|n| push(&ring, n));
    assert_eq!(drain(&ring), [1]);
    // A producer draws the slot that the request still has, and is overtaken before it sees that.
    let ticket = ring.supply.fetch_add(1, SeqCst);
    push(&ring, 3);
    assert!(ring.skip(ticket, ring.look(ticket).1));
    assert_eq!((ring.len(), drain(&ring)), (1, vec![3]));
}

#[test]
fn a_dismissal_that_comes_before_its_consumer_is_not_a_value() {
    let ring = ring(2, Polarity::Both, Supply::AtWavefront);
    // The request below has drawn its ticket, and has yet to visit its slot.
    ring.demand.store(1, SeqCst);
    assert_eq!(ring.dismiss(), Ok(()));
    ring.demand.store(0, SeqCst);
    assert!(matches!(ring.request(), Ok(Drawn::Ticket(0))));
    push(&ring, 7);
    assert!(matches!(ring.request(), Ok(Drawn::Value(7))));
}

#[test]
fn a_request_seals_an_empty_ring_of_data_with_one_ticket() {
    let ring = ring::<u64>(64, Polarity::Data, Supply::ByTicket);
    assert!(matches!(ring.request(), Err(Closed)));
    assert_eq!(ring.end(), 1);
}

#[test]
fn a_consumer_closes_the_ring_when_its_patience_ends() {
    for spare in [0, 1] {
        let ring = ring(64, Polarity::Data, Supply::ByTicket);
        let suspended_producers = ring.laps.patience() as u64 - spare;
        ring.supply.store(suspended_producers, SeqCst);
        push(&ring, 7);
        assert!(matches!(ring.request(), Ok(Drawn::Value(7))));
        assert_eq!(ring.end() == OPEN, spare == 1);
    }
}

#[test]
fn a_producer_closes_the_ring_when_its_patience_ends() {
    for (spare, expected) in [(0, Err(Stop::Closed)), (1, Ok(()))] {
        let ring = ring(64, Polarity::Data, Supply::ByTicket);
        for spoiled in &ring.slots[..ring.laps.patience() - spare] {
            let state = spoiled.state();
            assert!(spoiled.change(state, state.void(Laps::FIRST)).is_ok());
        }
        assert_eq!(ring.supply(&mut Some(7), Reach::Anyone), expected);
    }
}

#[test]
fn producers_keep_their_distance_from_claimed_cells_and_then_go_back_to_their_own() {
    let ring = ring(8, Polarity::Both, Supply::AtWavefront);
    let cell_of_push = |ticket| {
        push(&ring, ticket);
        ring.look(ticket).1.cell().0
    };
    assert!([0, 1, 5].iter().all(|&cell| ring.slots[cell].claim_cell()));
    assert_eq!([0, 1, 2].map(cell_of_push), [2, 3, 4]);
    assert_eq!(drain(&ring), [0, 1, 2]);
    assert_eq!(cell_of_push(3), 3);
}

#[test]
fn values_overflow_while_suspended_producers_hold_every_cell() {
    let ring = ring(4, Polarity::Both, Supply::AtWavefront);
    assert!(ring.slots.iter().all(|slot| slot.claim_cell()));
    (11..15).for_each(|n| push(&ring, n));
    assert_eq!(drain(&ring), [11, 12, 13, 14]);
}
