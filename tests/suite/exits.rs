//! Calls from the destructors that a thread runs as it ends.

use std::cell::Cell;
use std::sync::Arc;

use super::bystanders::Idle;
use super::surroundings::OnDrop;
use super::traffic::burst;
use super::{Kind, Queue, heap};

/// Has a thread run `arrange` and end. `arrange` sees to it that its argument is dropped at the exit.
fn use_at_exit<K: Kind>(is_first_use: bool, arrange: fn(OnDrop)) {
    let queue = Arc::new(K::Of::<u64>::default());
    let (same, thread) = (Arc::clone(&queue), Idle::new());
    let last_words = OnDrop::new(move || {
        burst(&*same, 20_000);
        burst(&K::Of::<u64>::with_segment_len(2), 100);
        veriqueue::reclaim();
        same.push(7);
        assert_eq!(same.len(), 1);
    });
    thread.run(move || arrange(last_words));
    if !is_first_use {
        thread.run_on(&queue, |queue| burst(queue, 100));
    }
    drop(thread);
    assert_eq!(queue.drain(), [7]);
    drop(queue);
    veriqueue::reclaim();
    assert!(heap::bytes() < 16 << 10, "{} bytes are left", heap::bytes());
}

pub fn in_a_thread_local(value: OnDrop) {
    thread_local! {
        static VALUE: Cell<Option<OnDrop>> = const { Cell::new(None) };
    }
    VALUE.set(Some(value));
}

pub fn first_use_from_a_thread_local_destructor<K: Kind>() {
    heap::alone(|| use_at_exit::<K>(true, in_a_thread_local));
}

/// With glibc, a key's destructor runs after those of all thread locals.
#[cfg(unix)]
pub fn under_a_key(value: OnDrop) {
    unsafe extern "C" fn destroy(value: *mut libc::c_void) {
        // SAFETY: the key's only value is the box below, and it is destroyed once.
        drop(unsafe { Box::from_raw(value.cast::<OnDrop>()) });
    }
    let (mut key, value) = (0, Box::into_raw(Box::new(value)));
    // SAFETY: `key` can be written, and is valid once it has been.
    unsafe {
        assert_eq!(libc::pthread_key_create(&mut key, Some(destroy)), 0);
        assert_eq!(libc::pthread_setspecific(key, value.cast()), 0);
    }
}

#[cfg(unix)]
pub fn use_from_a_key_destructor<K: Kind>() {
    heap::alone(|| use_at_exit::<K>(false, under_a_key));
}

/// glibc neither runs nor frees the destructor of a thread local that is first used this late.
#[cfg(unix)]
pub fn first_use_from_a_key_destructor<K: Kind>() {
    heap::alone_and_leaking(|| use_at_exit::<K>(true, under_a_key));
}
