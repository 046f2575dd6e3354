//! `after`, `at`, `tick` and `never`. No test here depends on how late a timer may be.

use std::thread;
use std::time::{Duration, Instant};

use veriqueue::channel::{RecvTimeoutError, TryRecvError, after, at, never, select, tick};

use crate::suite::tasks::Task;
use crate::support::{AGES, BRIEF, Job, block_on, open};
use crate::ways::RecvBy;

#[test]
fn a_timer_gives_its_time_once_and_never_early() {
    for way in [
        RecvBy::Blocking,
        RecvBy::Select,
        RecvBy::Future,
        RecvBy::Tries,
        RecvBy::Timeouts,
    ] {
        let due = Instant::now() + 3 * BRIEF;
        let timer = at(due);
        assert_eq!(way.recv(&timer), Some(due));
        assert!(Instant::now() >= due, "{way:?}");
        assert_eq!(timer.recv_timeout(BRIEF), Err(RecvTimeoutError::Timeout));
        assert!(timer.is_empty() && !timer.is_disconnected());
    }
}

#[test]
fn after_counts_from_its_call() {
    let (before, timer, later) = (Instant::now(), after(BRIEF), Instant::now());
    assert!((before + BRIEF..=later + BRIEF).contains(&timer.recv().unwrap()));
}

#[test]
fn a_timer_that_is_not_due_is_empty() {
    for timer in [
        after(AGES),
        tick(AGES),
        after(Duration::MAX),
        tick(Duration::MAX),
        never(),
    ] {
        assert_eq!(
            (timer.try_recv(), timer.len()),
            (Err(TryRecvError::Empty), 0)
        );
        assert_eq!(timer.recv_timeout(BRIEF), Err(RecvTimeoutError::Timeout));
        select! { recv(timer) -> result => panic!("{result:?}"), default(BRIEF) => {} }
    }
}

#[test]
fn ticks_do_not_pile_up() {
    let ticks = tick(BRIEF);
    thread::sleep(10 * BRIEF);
    assert_eq!(
        (ticks.len(), ticks.is_full(), ticks.capacity()),
        (1, true, Some(1))
    );
    let resumed = Instant::now();
    let [missed, next] = [(); 2].map(|()| ticks.recv().unwrap());
    assert!(missed < resumed && next >= resumed + BRIEF);
}

#[test]
fn clones_share_the_messages() {
    let ticks = tick(BRIEF);
    assert!(ticks.same_channel(&ticks.clone()) && !ticks.same_channel(&tick(BRIEF)));
    let jobs = [RecvBy::Blocking, RecvBy::Select, RecvBy::Timeouts].map(|way| {
        let ticks = ticks.clone();
        Job::start(move || [(); 10].map(|()| way.recv(&ticks).unwrap()))
    });
    let mut all = jobs.map(Job::finish).concat();
    all.sort_unstable();
    assert!(all.windows(2).all(|pair| pair[1] >= pair[0] + BRIEF));
}

#[test]
fn a_select_wakes_for_its_earliest_timer_and_leaves_the_others() {
    let ((_sender, receiver), late) = (open::<u32>(None), after(AGES));
    let is_early = select! {
        recv(receiver) -> _ => false,
        recv(late) -> _ => false,
        recv(after(BRIEF)) -> _ => true,
        default(AGES) => false,
    };
    assert!(is_early);
    let due = [(); 2].map(|()| at(Instant::now()));
    select! { recv(due[0]) -> _ => {}, recv(due[1]) -> _ => {} }
    assert_eq!(due[0].len() + due[1].len(), 1);
}

#[test]
fn a_future_asks_to_be_polled_again_only_while_a_message_is_to_come() {
    let spent = after(BRIEF);
    assert!(block_on(spent.recv_async()).is_ok());
    let wake_ups = [after(AGES), spent, never()].map(|timer| {
        let task = Task::new();
        assert!(task.poll(&mut timer.recv_async()).is_pending());
        task.wake_ups()
    });
    assert_eq!(wake_ups, [1, 0, 0]);
}

#[cfg(target_os = "linux")]
#[test]
fn timers_start_no_thread() {
    crate::suite::heap::alone(|| {
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        let before = threads();
        let timers = [after(AGES), tick(BRIEF), at(Instant::now() + AGES)];
        assert!(Task::new().poll(&mut timers[0].recv_async()).is_pending());
        assert!(timers[1].recv().is_ok());
        select! { recv(timers[1]) -> _ => {}, recv(timers[2]) -> _ => unreachable!() }
        assert_eq!(threads(), before);
    });
}
