//! What every queue must pass. A test crate joins with `mod suite;` and, for each of its queues,
//! `suite::queue_suite!`; the four with `pop() -> Option<T>` also with `suite::collection_suite!`.

// Each test crate uses the parts that apply to its queues.
#![allow(dead_code, unused_imports, unused_macros)]

pub mod bystanders;
pub mod callbacks;
pub mod coroutines;
pub mod counting;
pub mod crowds;
pub mod dropping;
pub mod elements;
pub mod exits;
pub mod footprint;
#[cfg(unix)]
pub mod forks;
pub mod heap;
pub mod memory;
pub mod panics;
pub mod races;
pub mod reuse;
pub mod sequential;
pub mod statics;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub mod steps;
pub mod strangers;
pub mod surroundings;
pub mod tasks;
pub mod threads;
pub mod tracked;
pub mod traffic;
pub mod unused;

/// What any queue can hold. `'static` and `Clone` are for `SnapQueue`.
pub trait Element: Clone + Send + Sync + 'static {}

impl<T: Clone + Send + Sync + 'static> Element for T {}

/// One of the library's queues.
pub trait Kind: 'static {
    type Of<T: Element>: Queue<T>;
    /// Whether it keeps its elements in segments or rings, and not in a node for each push.
    const SEGMENTS: bool;
}

pub trait Queue<T>: Default + Send + Sync + 'static {
    fn with_segment_len(len: usize) -> Self;
    fn push(&self, value: T);
    /// Does not wait.
    fn pop(&self) -> Option<T>;
    fn len(&self) -> usize;
    fn is_empty(&self) -> bool;

    fn drain(&self) -> Vec<T> {
        std::iter::from_fn(|| self.pop()).collect()
    }
}

/// The queue with its default segments, and with lengths that put boundaries everywhere.
pub fn variants<K: Kind, T: Element>() -> impl Iterator<Item = K::Of<T>> {
    std::iter::once_with(Default::default)
        .chain([1, 2, 3, 64].into_iter().map(Queue::with_segment_len))
}

/// Whether the tests were built for a sanitizer.
pub fn is_sanitized() -> bool {
    option_env!("RUSTFLAGS").is_some_and(|flags| flags.contains("sanitizer"))
}

/// Makes a module of tests for a queue type.
///
/// - `pop` names its method that does not wait.
/// - `segments` is `yes` if it has `with_segment_len`, and `no` if it allocates for each push.
/// - `borrows` is `yes` if it takes any `T: Send`, and `no` if it needs an [`Element`].
/// - `recycles` is `yes` if it reuses its segments even when its length swings by a thousand.
/// - `constant` is `yes` if its `new` is a `const fn`.
macro_rules! queue_suite {
    (
        $module:ident: $queue:ident, pop: $pop:ident, segments: $segments:tt, borrows: $borrows:tt,
        recycles: $recycles:tt, constant: $constant:tt
    ) => {
        mod $module {
            use super::$queue;
            use crate::suite::{self, Element, Queue};

            pub(crate) struct Kind;

            impl suite::Kind for Kind {
                type Of<T: Element> = $queue<T>;
                const SEGMENTS: bool = suite::when!($segments { true } else { false });
            }

            impl<T: Element> Queue<T> for $queue<T> {
                fn with_segment_len(_len: usize) -> Self {
                    suite::when!($segments { $queue::with_segment_len(_len) } else { $queue::new() })
                }
                fn push(&self, value: T) {
                    $queue::push(self, value);
                }
                fn pop(&self) -> Option<T> {
                    $queue::$pop(self)
                }
                fn len(&self) -> usize {
                    $queue::len(self)
                }
                fn is_empty(&self) -> bool {
                    $queue::is_empty(self)
                }
            }

            suite::tests! {
                sequential::proptest_agrees_with_vec_deque,
                sequential::quickcheck_agrees_with_vec_deque,
                threads::producers_and_consumers_keep_order,
                threads::a_pop_after_a_push_finds_an_element,
                threads::crowded_threads_lose_nothing,
                threads::short_lived_threads_leave_no_memory,
                elements::zero_sized_elements,
                elements::over_aligned_elements,
                elements::huge_elements_take_no_segment_on_the_stack,
                elements::a_queue_of_queues,
                panics::elements_are_dropped_once_and_with_their_queue,
                panics::panicking_drops_lose_no_other_element,
                panics::a_queue_dropped_by_a_panic_adds_none,
                memory::memory_returns_after_a_burst,
                memory::memory_returns_after_a_burst_across_threads,
                memory::reclaim_frees_what_an_idle_thread_retired,
                memory::a_steady_flow_stays_flat,
                memory::a_long_chain_drops_without_recursion,
                surroundings::use_from_a_thread_local_destructor,
                surroundings::an_element_whose_drop_uses_the_queue,
                footprint::a_trickle_keeps_a_queue_small,
                footprint::a_calm_after_a_burst_makes_a_queue_small,
                footprint::threads_stuck_in_other_queues_keep_nothing,
                dropping::dropping_frees_what_was_retired,
                dropping::dropping_frees_what_idle_threads_have_used,
                dropping::dropping_frees_everything_while_threads_are_stuck_elsewhere,
                dropping::dropping_frees_everything_after_threads_were_stuck_elsewhere,
                strangers::no_call_drops_what_a_snap_queue_has_shared,
                strangers::no_element_waits_for_a_thread_that_has_used_its_queue,
                crowds::sleeping_and_ended_threads_cost_nothing,
                coroutines::use_among_suspended_callbacks,
                exits::first_use_from_a_thread_local_destructor,
            }

            #[cfg(unix)]
            suite::tests! {
                exits::use_from_a_key_destructor,
                exits::first_use_from_a_key_destructor,
                forks::use_after_a_fork_beside_idle_and_stuck_threads,
                forks::use_after_a_fork_in_the_middle_of_a_call,
            }

            suite::when! { $segments {
                suite::tests! {
                    sequential::extreme_segment_lengths,
                    memory::no_allocation_per_element,
                    dropping::a_queue_that_stayed_short_leaves_nothing_with_idle_threads,
                    footprint::ended_threads_keep_no_segment,
                    footprint::an_idle_thread_keeps_two_segments_at_most,
                    reuse::a_constant_backlog_allocates_nothing,
                    reuse::short_bursts_allocate_nothing,
                    reuse::two_threads_in_lock_step_allocate_nothing,
                }
            } else {} }

            suite::when! { $recycles {
                suite::tests! { reuse::long_bursts_allocate_nothing, }
            } else {} }

            suite::when! { $constant {
                suite::tests! { unused::an_unused_queue_allocates_nothing, }

                #[test]
                fn threads_race_for_the_first_use_of_a_static() {
                    static QUEUES: [$queue<u64>; suite::statics::QUEUES] =
                        [const { $queue::new() }; suite::statics::QUEUES];
                    suite::statics::race_for_the_first_use(&QUEUES);
                }
            } else {} }

            static_assertions::assert_impl_all!($queue<String>: Send, Sync, Unpin, Default, std::fmt::Debug);

            suite::when! { $borrows {
                static_assertions::assert_impl_all!($queue<std::cell::Cell<u8>>: Send, Sync);
                static_assertions::assert_not_impl_any!($queue<std::rc::Rc<u8>>: Send, Sync);
                static_assertions::assert_not_impl_any!($queue<std::sync::MutexGuard<'static, u8>>: Send, Sync);

                #[test]
                fn borrowed_elements() {
                    let mut numbers: Vec<u32> = (0..5000).collect();
                    {
                        let queue = $queue::new();
                        numbers.iter_mut().for_each(|number| queue.push(number));
                        std::thread::scope(|scope| {
                            for _ in 0..2 {
                                scope.spawn(|| (0..2000).for_each(|_| *queue.$pop().unwrap() = 0));
                            }
                        });
                    }
                    assert_eq!(numbers.iter().position(|&number| number != 0), Some(4000));
                    drop(numbers);
                    veriqueue::reclaim();
                }
            } else {} }
        }
    };
}

/// Tests `FromIterator`, `Extend` and `IntoIterator`.
macro_rules! collection_suite {
    ($queue:ident) => {
        #[test]
        fn collects_extends_and_iterates() {
            let mut queue: $queue<_> = (0..100).collect();
            queue.extend(100..5000);
            let mut values = queue.into_iter();
            assert_eq!(
                (values.len(), values.next(), values.len()),
                (5000, Some(0), 4999)
            );
            assert!(values.eq(1..5000));
        }

        #[test]
        fn an_iterator_drops_the_rest_or_leaks_it_when_forgotten() {
            let tracker = $crate::suite::tracked::Tracker::new();
            let iterator = || {
                (0..100)
                    .map(|_| tracker.element())
                    .collect::<$queue<_>>()
                    .into_iter()
            };
            drop(iterator().nth(40));
            tracker.assert_all_dropped();
            // Kept reachable, so that a leak detector does not report it.
            static FORGOTTEN: std::sync::Mutex<Option<Box<dyn Send>>> = std::sync::Mutex::new(None);
            let mut forgotten = iterator();
            drop(forgotten.nth(40));
            *FORGOTTEN.lock().unwrap() = Some(Box::new(forgotten));
            veriqueue::reclaim();
            assert_eq!(tracker.alive(), 59);
        }

        #[test]
        fn a_panicking_iterator_leaks_nothing() {
            let tracker = $crate::suite::tracked::Tracker::new();
            let mut queue = $queue::new();
            let values = (0..).map(|n| {
                if n < 70 {
                    tracker.element()
                } else {
                    $crate::suite::tracked::panic_quietly()
                }
            });
            assert!(
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| queue.extend(values)))
                    .is_err()
            );
            assert_eq!(queue.len(), tracker.alive());
            drop(queue);
            tracker.assert_all_dropped();
        }
    };
}

macro_rules! tests {
    ($($file:ident::$test:ident,)*) => {$(
        #[test]
        fn $test() {
            suite::$file::$test::<Kind>();
        }
    )*};
}

macro_rules! when {
    (yes { $($yes:tt)* } else { $($no:tt)* }) => { $($yes)* };
    (no { $($yes:tt)* } else { $($no:tt)* }) => { $($no)* };
}

pub(crate) use {collection_suite, queue_suite, tests, when};
