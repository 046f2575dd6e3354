//! What a race leaves behind, under loom.

/// Tests that `len` is exact after each interleaving of two threads. A case has the segment length,
/// the calls before the race and those of each thread, where `+` is a push and `-` a pop.
macro_rules! len_is_exact_after {
    ($queue:ident, $($test:ident: ($len:expr, $start:expr, $one:expr, $other:expr),)*) => {$(
        #[cfg(feature = "loom")]
        #[test]
        fn $test() {
            use veriqueue::platform::Loom;

            fn run(queue: &$queue<(), Loom>, calls: &str) {
                for call in calls.chars() {
                    match call {
                        '+' => queue.push(()),
                        _ => _ = queue.pop(),
                    }
                }
            }

            let mut model = loom::model::Builder::new();
            model.preemption_bound = Some(2);
            model.check(|| {
                let queue = std::sync::Arc::new($queue::with_platform(Loom, $len));
                run(&queue, $start);
                let same = std::sync::Arc::clone(&queue);
                let thread = loom::thread::spawn(move || run(&same, $other));
                run(&queue, $one);
                thread.join().unwrap();
                assert_eq!(queue.len(), std::iter::from_fn(|| queue.pop()).count());
            });
        }
    )*};
}

pub(crate) use len_is_exact_after;
