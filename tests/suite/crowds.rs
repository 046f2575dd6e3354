//! Threads that sleep or have ended add nothing to the cost of a call.

use std::sync::Arc;

use veriqueue::DualQueue;

use super::bystanders::Idle;
use super::traffic::{burst, pairs};
use super::{Kind, Queue, heap};

const CROWD: usize = 400;

/// The instructions that `work` takes, where they can be counted, and its allocations.
fn cost<K: Kind>(work: &dyn Fn()) -> [usize; 2] {
    (0..20).for_each(|_| work());
    let allocations = heap::allocations_of(|| (0..20).for_each(|_| work()));
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    if !super::is_sanitized() {
        // A queue without segments frees a long run of nodes now and then, with or without a crowd.
        let samples = if K::SEGMENTS { 1 } else { 3 };
        let steps = (0..samples).map(|_| super::steps::of(work));
        return [steps.min().unwrap(), allocations];
    }
    [0, allocations]
}

pub fn sleeping_and_ended_threads_cost_nothing<K: Kind>() {
    heap::alone(|| {
        let old = Arc::new(K::Of::<u64>::with_segment_len(4));
        let work = || {
            burst(&*old, 10);
            burst(&K::Of::<u64>::with_segment_len(4), 10);
        };
        let alone = cost::<K>(&work);

        let crowd = Vec::from_iter((0..CROWD).map(|_| Idle::seasoned()));
        for thread in &crowd {
            thread.run(|| DualQueue::<u64>::new().push(0));
            // The users of `BatchQueue`s share an epoch, and each is looked at when it advances.
            if K::SEGMENTS {
                thread.run(|| pairs(&K::Of::<u64>::default(), 1));
                thread.run_on(&old, |queue| pairs(queue, 1));
            }
        }
        let sleeping = cost::<K>(&work);
        drop(crowd);
        let ended = cost::<K>(&work);

        let is_level = |crowded: [usize; 2]| (0..2).all(|n| crowded[n] <= alone[n] * 3 / 2);
        assert!(
            is_level(sleeping) && is_level(ended),
            "instructions and allocations: {alone:?} alone, {sleeping:?} beside sleeping threads, \
             {ended:?} after they have ended"
        );
    });
}
