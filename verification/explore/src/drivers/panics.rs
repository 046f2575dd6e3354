//! Turning the panic that ends a search into a value.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static EXPLORING: Cell<bool> = const { Cell::new(false) };
    /// The message of each panic of the current execution, with its place.
    static PANICS: RefCell<Vec<(String, String)>> = const { RefCell::new(Vec::new()) };
}

/// Runs `search`, and gives the message of the panic that ends it.
pub(super) fn catch(search: impl FnOnce()) -> Result<(), String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);

    EXPLORING.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(search));
    EXPLORING.set(false);
    let result = result.map_err(|payload| explain(&*payload));
    forget();
    result
}

/// The message of a panic of the current execution, with its place.
pub(super) fn explain(payload: &(dyn Any + Send)) -> String {
    let message = (payload.downcast_ref::<String>().map(String::as_str))
        .or(payload.downcast_ref::<&str>().copied());
    PANICS.with_borrow(|panics| {
        // The subject may have caught earlier ones on purpose, and a tool may panic again.
        let same = (panics.iter()).find(|(known, _)| Some(known.as_str()) == message);
        match same.or(panics.last()) {
            Some((message, place)) => format!("{} (panic at {place})", message.trim()),
            None => message.unwrap_or("a panic without a message").to_owned(),
        }
    })
}

/// Forgets the panics that an execution which has ended caught itself.
pub(super) fn forget() {
    PANICS.with_borrow_mut(Vec::clear);
}

fn install_hook() {
    // Each tool wraps the hook when it first runs. Shuttle's wrapper then prints for every panic in
    // the process, even those by which loom ends its threads, so it is taken off again.
    loom::model::Builder::new().check(|| ());
    let original = panic::take_hook();
    shuttle::Runner::new(
        shuttle::scheduler::RoundRobinScheduler::new(1),
        shuttle::Config::new(),
    )
    .run(|| ());
    panic::set_hook(Box::new(move |info| {
        if !EXPLORING.get() {
            original(info);
        } else if let (Some(message), Some(place)) = (info.payload_as_str(), info.location()) {
            PANICS.with_borrow_mut(|panics| panics.push((message.to_owned(), place.to_string())));
        }
    }));
}
