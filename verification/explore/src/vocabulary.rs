//! What the words of a scenario mean.

use std::hash::Hash;

use veriqueue_check::{Checker, History, Operation, Spec, Verdict};
use veriqueue_models::fifo::{self, Fifo, Value};

/// A spec whose calls have words.
pub trait Vocabulary:
    Spec<Call: Send + Sync, Return: Ord + Hash + Send + Sync> + Default + Send + Sync + 'static
{
    /// The words, as a user who mistyped one should see them.
    const WORDS: &'static str;

    /// What one thread must remember between its words.
    type Memory: Default;

    /// The call for `word`.
    ///
    /// # Errors
    /// Why the word makes no sense here; [`Speaker::unknown`] if it makes none anywhere.
    fn parse(
        word: &str,
        speaker: &mut Speaker<'_>,
        memory: &mut Self::Memory,
    ) -> Result<Self::Call, String>;

    /// The calls that a racing thread makes after its last word, to settle what it left open.
    fn closing(memory: Self::Memory) -> Vec<Self::Call> {
        let _ = memory;
        Vec::new()
    }

    /// Refuses a scenario whose words each make sense, but not together. It is given the calls of the
    /// starting state and those of each thread.
    ///
    /// # Errors
    /// What does not fit.
    fn validate(start: &[Self::Call], threads: &[Vec<Self::Call>]) -> Result<(), String> {
        let _ = (start, threads);
        Ok(())
    }

    /// Empties the object after the race, by making calls. `start` are the calls of the starting
    /// state, which were made by the same thread.
    fn drain(start: &[Self::Call], call: &mut dyn FnMut(Self::Call) -> Self::Return);

    /// For a call that takes effect in two steps, such as a pop that gets in line and is served
    /// later: the first step and its result, as the spec knows them.
    fn opening(call: &Self::Call) -> Option<(Self::Call, Self::Return)> {
        let _ = call;
        None
    }

    /// The first steps that a history is checked with, if they may be further apart than
    /// [`opening`](Self::opening) has them.
    fn first_steps(call: &Self::Call) -> Vec<(Self::Call, Self::Return)> {
        Vec::from_iter(Self::opening(call))
    }

    /// Decides the `history` of an execution, which has an operation for each call. By default that is
    /// the spec's verdict on the calls, each after its [first steps](Self::first_steps).
    fn decide(history: History<Self::Call, Self::Return>, checker: &Checker) -> Verdict {
        let steps = history.into_iter().flat_map(|whole| {
            let (process, from, to) = (whole.process, whole.called_at, whole.returned_at());
            let step = move |(call, result)| match to {
                Some(to) => Operation::completed(process, call, result, from, to),
                None => Operation::pending(process, call, from),
            };
            let first = Self::first_steps(&whole.call);
            first.into_iter().map(step).chain([whole])
        });
        checker.check(&Self::default(), &steps.collect())
    }

    /// Whether `call` may sleep until another thread acts.
    fn may_wait(call: &Self::Call) -> bool {
        let _ = call;
        false
    }

    /// Whether `call` would return in `state`. Only one that [may wait](Self::may_wait) might not.
    fn is_ready(state: &Self::State, call: &Self::Call) -> bool {
        let _ = (state, call);
        true
    }
}

/// Which thread makes a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// The thread that sets up the starting state, and drains at the end.
    Main,
    /// The thread of a column, counted from 0.
    Column(usize),
}

impl Role {
    /// A number for each role: 0 for the main thread, and from 1 for the columns.
    #[must_use]
    pub fn index(self) -> usize {
        match self {
            Self::Main => 0,
            Self::Column(column) => column + 1,
        }
    }
}

/// The thread whose words are being read.
#[derive(Debug)]
pub struct Speaker<'a> {
    pub(crate) role: Role,
    pub(crate) last_value: &'a mut Value,
}

impl Speaker<'_> {
    /// Which thread it is.
    #[must_use]
    pub fn role(&self) -> Role {
        self.role
    }

    /// A number that the scenario has not used yet, from 1 up.
    pub fn fresh_value(&mut self) -> Value {
        *self.last_value += 1;
        *self.last_value
    }

    /// The error for a word that `V` does not have.
    #[must_use]
    pub fn unknown<V: Vocabulary>() -> String {
        format!("no such operation; this queue has {}", V::WORDS)
    }
}

impl Vocabulary for Fifo {
    const WORDS: &'static str = "push, pop";

    type Memory = ();

    fn parse(word: &str, speaker: &mut Speaker<'_>, (): &mut ()) -> Result<fifo::Call, String> {
        match word {
            "push" => Ok(fifo::Call::Push(speaker.fresh_value())),
            "pop" => Ok(fifo::Call::Pop),
            _ => Err(Speaker::unknown::<Self>()),
        }
    }

    fn drain(_: &[fifo::Call], call: &mut dyn FnMut(fifo::Call) -> fifo::Return) {
        while call(fifo::Call::Pop) != fifo::Return::Empty {}
    }
}
