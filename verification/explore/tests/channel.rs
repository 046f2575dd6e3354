//! The channel's races, on the production code, with rings of two slots.
//!
//! Each race of a bounded channel that is a function of the capacity is run at 0, 1 and 2.

#![cfg(feature = "loom")]

mod common;
#[path = "channel/disconnection.rs"]
mod disconnection;
#[path = "channel/generated.rs"]
mod generated;
#[path = "channel/selects.rs"]
mod selects;
#[path = "channel/waiting.rs"]
mod waiting;
#[path = "channel/windows.rs"]
mod windows;

use veriqueue_explore::subjects::Channels;

type Race = veriqueue_explore::Race<Channels>;

/// How the channels start. But for `Unused` they have had a waiter, so the race is not also one to
/// allocate their rings and lines.
#[derive(Clone, Copy)]
enum Start {
    Unused,
    Empty,
    Full,
}

impl Start {
    /// The words for the first channel, or for both if `threads` uses the second.
    fn words(self, capacity: usize, threads: &str) -> String {
        let channels = &["a", "b"][..1 + usize::from(threads.contains("b."))];
        let on_each = |word: &str| Vec::from_iter(channels.iter().map(|on| format!("{on}.{word}")));
        let rest = match self {
            Self::Unused => Vec::new(),
            Self::Empty => Vec::from_iter(
                channels
                    .iter()
                    .map(|on| format!("select_timeout:{on}.recv")),
            ),
            Self::Full => [
                vec![on_each("send"); capacity].concat(),
                on_each("send_timeout"),
            ]
            .concat(),
        };
        [on_each(&format!("capacity:{capacity}")), rest]
            .concat()
            .join(" ")
    }

    /// A race that must be searched with no bound.
    fn race(self, capacity: usize, threads: &str) -> Race {
        Race::new(threads)
            .after(&self.words(capacity, threads))
            .unbounded()
    }
}

/// For each function, which gives races at a capacity: for the deep run a test at each capacity with loom and
/// every other search, and an ordinary one that only searches with no bound.
macro_rules! at_each_capacity {
    ($($races:ident,)*) => {$(
        mod $races {
            #[test]
            fn with_no_bound() {
                for race in (0..=2).flat_map(super::$races) {
                    race.check_cached(veriqueue_explore::Search::Shuttle);
                }
            }

            $crate::at_each_capacity!($races: longer_at_0 0, longer_at_1 1, longer_at_2 2);
        }
    )*};
    (longer $races:ident) => {
        mod $races {
            $crate::at_each_capacity!($races: longer_at_0 0, longer_at_1 1, longer_at_2 2);
        }
    };
    ($races:ident: $($name:ident $capacity:literal),*) => {$(
        #[test]
        #[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
        fn $name() {
            super::$races($capacity).iter().for_each(|race| race.check());
        }
    )*};
}

use at_each_capacity;
