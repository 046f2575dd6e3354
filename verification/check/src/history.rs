//! What was called, when, and what came back.

/// A reading of the one clock that all processes share. Only the order of times matters.
pub type Time = u64;

/// How an operation ended. [`Operation`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Completion<R> {
    /// What the caller got.
    pub result: R,
    /// When the caller had it.
    pub returned_at: Time,
}

/// One call on the object under test.
///
/// It precedes another operation if it returned strictly before the other was called, so
/// operations with equal times overlap.
///
/// ```
/// use veriqueue_check::{Completion, Operation};
///
/// let mut read = Operation::pending(0, "read", 10);
/// assert_eq!((read.result(), read.returned_at()), (None, None));
/// read.completion = Some(Completion { result: 7, returned_at: 12 });
/// assert_eq!(read, Operation::completed(0, "read", 7, 10, 12));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operation<C, R> {
    /// The thread or client that made the call.
    pub process: usize,
    /// The operation with its arguments.
    pub call: C,
    /// When it was called.
    pub called_at: Time,
    /// `None` if it is *pending*: it never returned, and may have taken effect at any time after
    /// its call, or never.
    pub completion: Option<Completion<R>>,
}

impl<C, R> Operation<C, R> {
    /// An operation that gave `result`.
    pub fn completed(
        process: usize,
        call: C,
        result: R,
        called_at: Time,
        returned_at: Time,
    ) -> Self {
        let completion = Some(Completion {
            result,
            returned_at,
        });
        Self {
            process,
            call,
            called_at,
            completion,
        }
    }

    /// An operation that never returned.
    pub fn pending(process: usize, call: C, called_at: Time) -> Self {
        Self {
            process,
            call,
            called_at,
            completion: None,
        }
    }

    /// What it gave, unless it is pending.
    pub fn result(&self) -> Option<&R> {
        self.completion
            .as_ref()
            .map(|completion| &completion.result)
    }

    /// When it returned, unless it is pending.
    pub fn returned_at(&self) -> Option<Time> {
        self.completion
            .as_ref()
            .map(|completion| completion.returned_at)
    }
}

/// The operations of one run, in any order.
///
/// ```
/// use veriqueue_check::{History, Operation};
///
/// let mut history = History::new();
/// history.push(Operation::completed(0, "write 1", "ok", 10, 12));
/// history.push(Operation::pending(1, "write 2", 11));
/// assert_eq!(history.operations()[1].result(), None);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct History<C, R> {
    operations: Vec<Operation<C, R>>,
}

impl<C, R> History<C, R> {
    /// A history in which nothing happened.
    #[must_use]
    pub fn new() -> Self {
        Self {
            operations: Vec::new(),
        }
    }

    /// Adds an operation.
    ///
    /// # Panics
    ///
    /// If it returned before it was called.
    pub fn push(&mut self, operation: Operation<C, R>) {
        assert!(
            operation
                .returned_at()
                .is_none_or(|returned_at| operation.called_at <= returned_at),
            "operation {} returned before it was called",
            self.operations.len()
        );
        self.operations.push(operation);
    }

    /// The operations in the order they were added. A verdict names them by their index here.
    #[must_use]
    pub fn operations(&self) -> &[Operation<C, R>] {
        &self.operations
    }

    /// The number of operations.
    #[must_use]
    pub fn len(&self) -> usize {
        self.operations.len()
    }

    /// Whether there is no operation.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.operations.is_empty()
    }
}

impl<C, R> Default for History<C, R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<C, R> Extend<Operation<C, R>> for History<C, R> {
    fn extend<I: IntoIterator<Item = Operation<C, R>>>(&mut self, operations: I) {
        let operations = operations.into_iter();
        self.operations.reserve(operations.size_hint().0);
        operations.for_each(|operation| self.push(operation));
    }
}

impl<C, R> FromIterator<Operation<C, R>> for History<C, R> {
    fn from_iter<I: IntoIterator<Item = Operation<C, R>>>(operations: I) -> Self {
        let mut history = Self::new();
        history.extend(operations);
        history
    }
}

impl<C, R> IntoIterator for History<C, R> {
    type Item = Operation<C, R>;
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.operations.into_iter()
    }
}
