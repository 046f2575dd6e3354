//! Random programs on one thread give the same results as with std's and crossbeam's channels.

use std::fmt::Debug;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use proptest::prelude::*;
use veriqueue::channel as ours;

use crate::support::open;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Send,
    TrySend,
    Recv,
    TryRecv,
    RecvTimeout(Duration),
    TryIter(usize),
    Iter,
    CloneSender,
    DropSender,
    DropReceiver,
    // The standard channel lacks the rest.
    CloneReceiver,
    SendTimeout(Duration),
    Deadlines,
    Queries,
    SelectSend,
    SelectRecv,
    SelectSendFirst,
    SelectRecvFirst,
}

fn timeouts() -> impl Strategy<Value = Duration> {
    (0..2u64).prop_map(Duration::from_nanos)
}

fn common_steps() -> impl Strategy<Value = Step> {
    prop_oneof![
        12 => Just(Step::Send),
        12 => Just(Step::TrySend),
        4 => Just(Step::Recv),
        4 => Just(Step::TryRecv),
        4 => timeouts().prop_map(Step::RecvTimeout),
        2 => (0..12usize).prop_map(Step::TryIter),
        1 => Just(Step::Iter),
        2 => Just(Step::CloneSender),
        2 => Just(Step::DropSender),
        1 => Just(Step::DropReceiver),
    ]
}

fn all_steps() -> impl Strategy<Value = Step> {
    prop_oneof![
        20 => common_steps(),
        1 => Just(Step::CloneReceiver),
        2 => timeouts().prop_map(Step::SendTimeout),
        1 => Just(Step::Deadlines),
        4 => Just(Step::Queries),
        2 => Just(Step::SelectSend),
        2 => Just(Step::SelectRecv),
        2 => Just(Step::SelectSendFirst),
        2 => Just(Step::SelectRecvFirst),
    ]
}

fn capacities() -> impl Strategy<Value = Option<usize>> {
    prop::option::weighted(0.85, prop_oneof![0..3usize, 0..20usize])
}

/// What a call gave, in terms that do not depend on the library.
#[derive(Debug, PartialEq)]
enum Seen {
    Sent,
    Full(u32),
    Refused(u32),
    Received(Vec<u32>),
    Empty,
    Disconnected,
    Text(String),
}

fn text(value: impl Debug) -> Seen {
    Seen::Text(format!("{value:?}"))
}

/// Converts the result of a send, given its two errors, or of a receive, given the one for an empty channel.
macro_rules! seen {
    ($result:expr, $($full:path)? , $refused:path) => {
        match $result {
            Ok(()) => Seen::Sent,
            $(Err($full(n)) => Seen::Full(n),)?
            Err($refused(n)) => Seen::Refused(n),
        }
    };
    ($result:expr $(, $empty:path)?) => {
        match $result {
            Ok(n) => Seen::Received(vec![n]),
            $(Err($empty) => Seen::Empty,)?
            Err(_) => Seen::Disconnected,
        }
    };
}

/// Runs a program on `$ends`. It leaves out each step that would block, or whose end has been dropped.
/// `$more` gives the results of the steps that only some libraries have.
macro_rules! transcript {
    ($lib:ident, $ends:expr, $capacity:expr, $program:expr, $more:expr) => {{
        let (sender, receiver) = $ends;
        let (mut senders, mut receivers) = (vec![sender], vec![receiver]);
        let (mut transcript, mut len) = (Vec::new(), 0);
        for (n, &step) in (0u32..).zip($program) {
            let has_room = $capacity.is_none_or(|bound| len < bound);
            let results = match (step, senders.last(), receivers.last()) {
                (Step::Send, Some(sender), receiver) if has_room || receiver.is_none() => {
                    vec![seen!(sender.send(n), , $lib::SendError)]
                }
                (Step::Recv, sender, Some(receiver)) if len > 0 || sender.is_none() => {
                    vec![seen!(receiver.recv())]
                }
                (Step::TryRecv, _, Some(receiver)) => {
                    vec![seen!(receiver.try_recv(), $lib::TryRecvError::Empty)]
                }
                (Step::RecvTimeout(timeout), _, Some(receiver)) => {
                    vec![seen!(receiver.recv_timeout(timeout), $lib::RecvTimeoutError::Timeout)]
                }
                (Step::TryIter(most), _, Some(receiver)) => {
                    vec![Seen::Received(receiver.try_iter().take(most).collect())]
                }
                (Step::Iter, None, Some(receiver)) => vec![Seen::Received(Vec::from_iter(receiver))],
                (Step::CloneSender, Some(sender), _) => {
                    senders.push(sender.clone());
                    continue;
                }
                (Step::DropSender, ..) => vec![text(senders.pop().is_some())],
                (Step::DropReceiver, ..) => vec![text(receivers.pop().is_some())],
                (_, sender, _) => $more(step, n, sender, &mut receivers),
            };
            for result in results {
                match &result {
                    Seen::Sent => len += 1,
                    Seen::Received(messages) => len -= messages.len(),
                    _ => {}
                }
                transcript.push((n, result));
            }
        }
        drop(senders);
        (transcript, receivers.pop().map(Vec::from_iter))
    }};
}

/// Defines the steps that only ours and crossbeam's have.
macro_rules! further_steps {
    ($name:ident, $lib:ident) => {
        fn $name(
            step: Step,
            n: u32,
            sender: Option<&$lib::Sender<u32>>,
            receivers: &mut Vec<$lib::Receiver<u32>>,
        ) -> Vec<Seen> {
            use $lib::{RecvTimeoutError, SendError, SendTimeoutError, TrySendError};
            let timed = |result| {
                seen!(
                    result,
                    SendTimeoutError::Timeout,
                    SendTimeoutError::Disconnected
                )
            };
            match (step, sender, receivers.last()) {
                (Step::TrySend, Some(sender), _) => {
                    vec![seen!(
                        sender.try_send(n),
                        TrySendError::Full,
                        TrySendError::Disconnected
                    )]
                }
                (Step::CloneReceiver, _, Some(receiver)) => {
                    receivers.push(receiver.clone());
                    vec![]
                }
                (Step::SendTimeout(timeout), Some(sender), _) => {
                    vec![timed(sender.send_timeout(n, timeout))]
                }
                (Step::Deadlines, Some(sender), Some(receiver)) => vec![
                    timed(sender.send_deadline(n, Instant::now())),
                    seen!(
                        receiver.recv_deadline(Instant::now()),
                        RecvTimeoutError::Timeout
                    ),
                ],
                // With no receiver, crossbeam's bounded channel keeps its messages and ours does not.
                (Step::Queries, sender, Some(end)) => vec![
                    text((end.len(), end.is_empty(), end.is_full(), end.capacity())),
                    text(
                        sender
                            .map(|end| (end.len(), end.is_empty(), end.is_full(), end.capacity())),
                    ),
                ],
                (Step::SelectSend, Some(sender), _) => vec![$lib::select! {
                    send(sender, n) -> result => seen!(result, , SendError),
                    recv($lib::never::<u32>()) -> _ => unreachable!(),
                    default => Seen::Full(n),
                }],
                (Step::SelectRecv, _, Some(receiver)) => vec![$lib::select! {
                    recv(receiver) -> result => seen!(result),
                    default(Duration::ZERO) => Seen::Empty,
                }],
                (Step::SelectSendFirst, Some(sender), Some(receiver)) => {
                    vec![$lib::select_biased! {
                        send(sender, n) -> result => seen!(result, , SendError),
                        recv(receiver) -> result => seen!(result),
                        default => Seen::Empty,
                    }]
                }
                (Step::SelectRecvFirst, Some(sender), Some(receiver)) => {
                    vec![$lib::select_biased! {
                        recv(receiver) -> result => seen!(result),
                        send(sender, n) -> result => seen!(result, , SendError),
                        default(Duration::from_nanos(1)) => Seen::Empty,
                    }]
                }
                _ => vec![],
            }
        }
    };
}

further_steps!(our_step, ours);
further_steps!(crossbeam_step, crossbeam_channel);

type Transcript = (Vec<(u32, Seen)>, Option<Vec<u32>>);

fn on_ours(capacity: Option<usize>, has_small_rings: bool, program: &[Step]) -> Transcript {
    let ends = match has_small_rings {
        true => open(capacity),
        false => capacity.map_or_else(ours::channel, ours::sync_channel),
    };
    transcript!(ours, ends, capacity, program, our_step)
}

fn on_crossbeam(capacity: Option<usize>, program: &[Step]) -> Transcript {
    let ends = capacity.map_or_else(crossbeam_channel::unbounded, crossbeam_channel::bounded);
    transcript!(crossbeam_channel, ends, capacity, program, crossbeam_step)
}

fn on_std(capacity: Option<usize>, program: &[Step]) -> Transcript {
    use mpsc::TrySendError::{Disconnected, Full};
    let Some(bound) = capacity else {
        let try_send = |step, n, sender: Option<&mpsc::Sender<u32>>, _: &mut _| {
            let sender = sender.filter(|_| step == Step::TrySend);
            Vec::from_iter(sender.map(|sender| seen!(sender.send(n), , mpsc::SendError)))
        };
        return transcript!(mpsc, mpsc::channel(), capacity, program, try_send);
    };
    let try_send = |step, n, sender: Option<&mpsc::SyncSender<u32>>, _: &mut _| {
        let sender = sender.filter(|_| step == Step::TrySend);
        Vec::from_iter(sender.map(|sender| seen!(sender.try_send(n), Full, Disconnected)))
    };
    transcript!(mpsc, mpsc::sync_channel(bound), capacity, program, try_send)
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn it_agrees_with_std_and_crossbeam(
        capacity in capacities(),
        has_small_rings: bool,
        program in prop::collection::vec(common_steps(), 0..80),
    ) {
        let transcript = on_ours(capacity, has_small_rings, &program);
        prop_assert_eq!(&transcript, &on_std(capacity, &program));
        prop_assert_eq!(&transcript, &on_crossbeam(capacity, &program));
    }

    #[test]
    fn it_agrees_with_crossbeam_on_what_std_lacks(
        capacity in capacities(),
        has_small_rings: bool,
        program in prop::collection::vec(all_steps(), 0..100),
    ) {
        let transcript = on_ours(capacity, has_small_rings, &program);
        prop_assert_eq!(transcript, on_crossbeam(capacity, &program));
    }
}
