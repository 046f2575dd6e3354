//! The queries, `recv_many`, and what is printed.

use veriqueue::channel::{self, RecvError, Selector, SendError, SendTimeoutError};

use crate::support::{BOUNDS, CAPACITIES, FILLER, Job, full, in_line, open};

#[test]
fn both_ends_count_the_values_that_nobody_was_given() {
    for capacity in [None, Some(2)] {
        let (sender, receiver) = open(capacity);
        let _served = in_line(receiver.recv_async());
        for len in 0..3 {
            sender.send(0u32).unwrap();
            assert_eq!([sender.len(), receiver.len()], [len; 2]);
            assert_eq!([sender.is_empty(), receiver.is_empty()], [len == 0; 2]);
            assert_eq!(
                [sender.is_full(), receiver.is_full()],
                [Some(len) == capacity; 2]
            );
        }
    }
}

#[test]
fn waiting_senders_are_not_counted() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let _sends = [1, 2].map(|n| in_line(sender.send_async(n)));
        for _ in 0..3 {
            assert_eq!((receiver.len(), receiver.is_empty()), (bound, bound == 0));
            assert!(receiver.is_full());
            _ = receiver.try_recv();
        }
    }
}

#[test]
fn the_ends_are_counted_and_futures_are_not() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open::<u32>(capacity);
        assert_eq!([sender.capacity(), receiver.capacity()], [capacity; 2]);
        let more = (vec![sender.clone(); 2], receiver.clone());
        let futures = (sender.send_async(1), in_line(receiver.recv_async()));
        assert_eq!([sender.sender_count(), receiver.sender_count()], [3; 2]);
        assert_eq!([sender.receiver_count(), receiver.receiver_count()], [2; 2]);
        drop((more, futures));
        assert!(!sender.is_disconnected() && !receiver.is_disconnected());
        drop(sender);
        assert_eq!(
            (receiver.sender_count(), receiver.is_disconnected()),
            (0, true)
        );
        let (sender, _) = open::<u32>(capacity);
        assert_eq!(
            (sender.receiver_count(), sender.is_disconnected()),
            (0, true)
        );
    }
}

#[test]
fn only_clones_are_of_the_same_channel() {
    let [(sender, receiver), (other_sender, other_receiver)] = [Some(0); 2].map(open::<u32>);
    assert!(sender.same_channel(&sender.clone()) && receiver.same_channel(&receiver.clone()));
    assert!(!sender.same_channel(&other_sender) && !receiver.same_channel(&other_receiver));
    assert!(!receiver.same_channel(&channel::never()));
}

#[test]
fn recv_many_appends_up_to_its_limit_and_reports_the_end_last() {
    let (mut buffer, (sender, receiver)) = (vec![0u32], open(Some(5)));
    assert_eq!(receiver.recv_many(&mut buffer, 0), Ok(0));
    (1..=5).for_each(|n| sender.send(n).unwrap());
    drop(sender);
    let counts = [0, 2, usize::MAX, 1].map(|max| receiver.recv_many(&mut buffer, max));
    assert_eq!(counts, [Ok(0), Ok(2), Ok(3), Err(RecvError)]);
    assert_eq!(buffer, [0, 1, 2, 3, 4, 5]);
}

#[test]
fn recv_many_waits_for_the_first_only() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open::<u32>(capacity);
        let job = Job::asleep(move || receiver.recv_many(&mut Vec::new(), 10));
        sender.send(1).unwrap();
        assert_eq!(job.finish(), Ok(1));
    }
}

#[test]
fn recv_many_goes_on_to_the_waiting_senders() {
    for bound in BOUNDS {
        let (mut buffer, (sender, receiver)) = (Vec::new(), full(bound));
        let _sends = [1, 2].map(|n| in_line(sender.send_async(n)));
        assert_eq!(receiver.recv_many(&mut buffer, 10), Ok(bound + 2));
        assert_eq!(buffer, [vec![FILLER; bound], vec![1, 2]].concat());
    }
}

#[test]
fn debug_names_each_type() {
    let (sender, receiver) = open::<u32>(None);
    let values: [(&dyn std::fmt::Debug, _); _] = [
        (&sender, "Sender"),
        (&receiver, "Receiver"),
        (&receiver.iter(), "Iter"),
        (&receiver.try_iter(), "TryIter"),
        (&receiver.clone().into_iter(), "IntoIter"),
        (&receiver.recv_async(), "RecvFuture"),
        (&sender.send_async(1), "SendFuture"),
        #[cfg(feature = "stream")]
        (&receiver.stream(), "RecvStream"),
        #[cfg(feature = "sink")]
        (&sender.sink(), "SendSink"),
    ];
    for (value, name) in values {
        assert_eq!(format!("{value:?}"), format!("{name} {{ .. }}"));
    }
    let selector = Selector::new().recv(&receiver, drop);
    assert_eq!(format!("{selector:?}"), "Selector { arms: 1, .. }");
}

#[test]
fn a_timeout_error_needs_nothing_of_its_message() {
    struct Opaque;
    let timeout = SendTimeoutError::Timeout(Opaque);
    let refusal = SendTimeoutError::from(SendError(Opaque));
    assert!(timeout.is_timeout() && !timeout.is_disconnected());
    assert!(refusal.is_disconnected() && !refusal.is_timeout());
    assert_eq!(
        format!("{timeout:?} {refusal:?}"),
        "Timeout(..) Disconnected(..)"
    );
    assert_eq!(refusal.to_string(), SendError(Opaque).to_string());
}

#[test]
fn len_stays_within_the_capacity_while_messages_flow() {
    let (sender, receiver) = veriqueue::channel::bounded(4);
    let observer = receiver.clone();
    std::thread::spawn(move || (0..100_000).try_for_each(|n| sender.send(n)));
    let consumer = std::thread::spawn(move || receiver.iter().count());
    while !consumer.is_finished() {
        assert!(observer.len() <= 4);
    }
}
