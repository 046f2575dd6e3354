//! What the tests of the step models share.

// Each test crate uses the parts that apply to its model.
#![allow(dead_code)]

/// Every way to give each of `threads` threads one of `programs`, up to the order of the threads.
pub fn teams<P: Clone>(programs: &[P], threads: usize) -> Vec<Vec<P>> {
    if threads == 0 {
        return vec![Vec::new()];
    }
    let led_by = |first: usize| {
        let rests = teams(&programs[first..], threads - 1).into_iter();
        rests.map(move |rest| [&programs[first..=first], &rest].concat())
    };
    (0..programs.len()).flat_map(led_by).collect()
}

/// The bounds of `Programs::all`, in words.
pub fn threads_of(threads: usize, calls: usize) -> String {
    match calls {
        1 => format!("{threads} threads of 1 call"),
        _ => format!("{threads} threads of up to {calls} calls"),
    }
}
