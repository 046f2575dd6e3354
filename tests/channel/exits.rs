//! Waiting in the destructors that a thread runs as it ends.

use std::sync::mpsc;
use std::thread;

use veriqueue::channel::{after, select};

use crate::suite::exits::in_a_thread_local;
use crate::suite::surroundings::OnDrop;
use crate::support::{AGES, BRIEF, CAPACITIES, open};
use crate::ways::{RecvBy, SendBy};

/// Has an ending thread sleep in each blocking call, and be woken or time out.
fn wait_at_exit(arrange: fn(OnDrop)) {
    for (capacity, has_waited_before) in
        CAPACITIES.into_iter().flat_map(|c| [(c, false), (c, true)])
    {
        let ((ask, questions), (answer, answers)) = (open(capacity), open(Some(0)));
        let (report, done) = mpsc::channel();
        let last_words = OnDrop::new(move || {
            let timed_out = questions.recv_timeout(BRIEF).is_err()
                && answer.send_timeout(0, BRIEF).is_err()
                && select! { recv(questions) -> _ => false, recv(after(BRIEF)) -> _ => true };
            _ = report.send(timed_out);
            for (recv, send) in [
                (RecvBy::Blocking, SendBy::Blocking),
                (RecvBy::Select, SendBy::Select),
            ] {
                _ = send.send(&answer, recv.recv(&questions).map_or(0, |n: u32| n + 1));
            }
        });
        let ending = thread::spawn(move || {
            arrange(last_words);
            if has_waited_before {
                let (_sender, receiver) = open::<u32>(None);
                assert!(receiver.recv_timeout(BRIEF).is_err());
            }
        });
        assert_eq!(done.recv_timeout(AGES), Ok(true));
        for n in 1..=2 {
            thread::sleep(10 * BRIEF);
            ask.send(n).unwrap();
            thread::sleep(10 * BRIEF);
            assert_eq!(answers.recv_timeout(AGES), Ok(n + 1));
        }
        ending.join().unwrap();
    }
}

#[test]
fn a_thread_local_destructor_can_wait() {
    wait_at_exit(in_a_thread_local);
}

#[cfg(unix)]
#[test]
fn a_key_destructor_can_wait_after_the_standard_library_has_cleaned_up() {
    use crate::suite::{exits::under_a_key, heap};

    /// A key that is made in another's destructor has its turn after the standard library's key.
    fn late(value: OnDrop) {
        let value = std::sync::Mutex::new(Some(value));
        under_a_key(OnDrop::new(move || {
            under_a_key(value.lock().unwrap().take().unwrap())
        }));
    }
    heap::alone_and_leaking(|| wait_at_exit(late));
}
