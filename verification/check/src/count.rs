//! The names of a counter's operations, which the readers and the model share.

/// Wide enough for the sum of any log's amounts, which have 64 bits.
pub(crate) type Count = i128;

/// Which count an operation gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gives {
    Old,
    New,
}

/// What the name of an operation says.
#[derive(Clone, Copy)]
pub(crate) enum Verb {
    Read,
    Add {
        sign: Count,
        /// The amount, where there is no argument.
        usual: Option<Count>,
        gives: Option<Gives>,
    },
}

pub(crate) fn verb(name: &str) -> Option<Verb> {
    let name = name.replace('_', "");
    if matches!(
        &*name,
        "read" | "r" | "get" | "load" | "value" | "finalread"
    ) {
        return Some(Verb::Read);
    }
    let old = ["fetchand", "fetch", "getand"].map(|word| name.strip_prefix(word));
    let new = ["andfetch", "fetch", "andget"].map(|word| name.strip_suffix(word));
    let (stem, gives) = (old.into_iter().flatten())
        .map(|stem| (stem, Some(Gives::Old)))
        .chain(new.into_iter().flatten().map(|it| (it, Some(Gives::New))))
        .next()
        .unwrap_or((&name, None));
    let (sign, usual) = match stem {
        "inc" | "incr" | "increment" => (1, Some(1)),
        "dec" | "decr" | "decrement" => (-1, Some(1)),
        "add" | "incby" | "incrby" | "incrementby" => (1, None),
        "sub" | "subtract" | "decby" | "decrby" | "decrementby" => (-1, None),
        _ => return None,
    };
    Some(Verb::Add { sign, usual, gives })
}
