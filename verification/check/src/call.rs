//! The operations of a queue or a stack, and the names that they go by.

/// An operation on a queue. Its result is an `Option<V>`: `None` for "empty", and for a push.
///
/// ```
/// use veriqueue_check::{Checker, History, Operation, queue::Call};
///
/// let history = History::from_iter([
///     Operation::completed(0, Call::Push('a'), None, 0, 1),
///     Operation::completed(1, Call::Peek, Some('a'), 2, 3),
///     Operation::completed(1, Call::Pop, Some('a'), 4, 5),
///     Operation::completed(1, Call::Pop, None, 6, 7),
/// ]);
/// assert!(Checker::new().check_queue(&history).is_linearizable());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Call<V> {
    /// Adds a value at the back.
    Push(V),
    /// Removes the value at the front.
    Pop,
    /// Gives the value at the front, and leaves it there.
    Peek,
}

pub(crate) fn kind(name: &str) -> Option<Call<()>> {
    match name {
        "push" | "enq" | "enqueue" | "add" | "offer" | "put" => Some(Call::Push(())),
        "pop" | "deq" | "dequeue" | "remove" | "poll" | "take" => Some(Call::Pop),
        "peek" | "front" | "top" => Some(Call::Peek),
        _ => None,
    }
}

/// Which value a priority queue gives first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum First {
    Greatest,
    Least,
}

/// As [`kind`], with the names that only a priority queue has.
pub(crate) fn priority_kind(name: &str, first: First) -> Option<Call<()>> {
    let (end, longer) = match first {
        First::Greatest => ("max", "maximum"),
        First::Least => ("min", "minimum"),
    };
    let verb = name.strip_suffix(longer).or(name.strip_suffix(end));
    match verb.map(|verb| verb.trim_end_matches('_')) {
        Some("delete" | "del" | "extract" | "pop" | "poll" | "remove" | "take") => Some(Call::Pop),
        Some("" | "find" | "get" | "peek") => Some(Call::Peek),
        _ if name == "insert" => Some(Call::Push(())),
        _ => kind(name),
    }
}

pub(crate) fn takes_or_peeks(name: &str) -> bool {
    let kinds = [First::Greatest, First::Least].map(|first| priority_kind(name, first));
    kinds
        .iter()
        .any(|kind| matches!(kind, Some(Call::Pop | Call::Peek)))
}
