//! The batch queue.

use veriqueue::batch::BatchQueue;
use veriqueue::platform::Platform;
use veriqueue_models::batch::spec::{BatchFifo, Call, Return};
use veriqueue_models::fifo;

use crate::item::Item;
use crate::subject::{Family, Subject};
use crate::vocabulary::{Speaker, Vocabulary};

/// Every execution makes all the values anew.
const MOST_VALUES: usize = 10_000;

/// [`BatchQueue`]. It has no segments, and ignores their length.
#[derive(Clone, Copy, Debug)]
pub struct Batch;

impl Family for Batch {
    const NAME: &'static str = "BatchQueue";
    type Spec = BatchFifo;
    type On<P: Platform> = BatchSubject<P>;
}

impl Vocabulary for BatchFifo {
    const WORDS: &'static str = "push, pop, push_all:N, pop_many:N, pop_many:all, \
        and batch:OPS with a + for each push and a - for each pop, as in batch:+--";

    type Memory = ();

    fn parse(word: &str, speaker: &mut Speaker<'_>, (): &mut ()) -> Result<Call, String> {
        let number = |text: &str| {
            let number = text.parse().ok().filter(|&number| number <= MOST_VALUES);
            number.ok_or_else(|| format!("`{text}` is not a number from 0 to {MOST_VALUES}"))
        };
        Ok(match (word, word.split_once(':')) {
            ("push", _) => Call::Push(speaker.fresh_value()),
            ("pop", _) => Call::Pop,
            (_, Some(("push_all", len))) => {
                Call::PushAll((0..number(len)?).map(|_| speaker.fresh_value()).collect())
            }
            (_, Some(("pop_many", "all"))) => Call::PopMany(usize::MAX),
            (_, Some(("pop_many", max))) => Call::PopMany(number(max)?),
            (_, Some(("batch", symbols))) => {
                let call = |symbol| match symbol {
                    '+' => Ok(fifo::Call::Push(speaker.fresh_value())),
                    '-' => Ok(fifo::Call::Pop),
                    _ => Err(format!(
                        "`{symbol}` is neither + for a push nor - for a pop"
                    )),
                };
                Call::Flush(symbols.chars().map(call).collect::<Result<_, _>>()?)
            }
            _ => return Err(Speaker::unknown::<Self>()),
        })
    }

    fn drain(_: &[Call], call: &mut dyn FnMut(Call) -> Return) {
        call(Call::PopMany(usize::MAX));
    }
}

/// A [`BatchQueue`] on `P`. Each thread keeps one batch for all its flushes.
#[derive(Debug)]
pub struct BatchSubject<P: Platform>(BatchQueue<Item, P>);

impl<P: Platform> Subject for BatchSubject<P> {
    type Spec = BatchFifo;
    type Local<'a> = Option<veriqueue::batch::Batch<'a, Item, P>>;

    const IS_TRACEABLE: bool = true;

    fn new(_: usize) -> Self {
        Self(BatchQueue::with_platform(P::default()))
    }

    // All that a batch keeps after a flush follows from the words of the scenario.
    fn keeps_nothing(_: &Self::Local<'_>) -> bool {
        true
    }

    fn apply<'a>(&'a self, batch: &mut Self::Local<'a>, call: &Call) -> Return {
        let queue = &self.0;
        let value = |item: Item| item.value();
        match call {
            Call::Push(value) => {
                queue.push(Item::new(*value));
                Return::Pushed
            }
            Call::Pop => Return::Popped(queue.pop().map(value)),
            Call::PushAll(values) => {
                queue.push_all(values.iter().copied().map(Item::new));
                Return::Pushed
            }
            Call::PopMany(max) => {
                Return::PoppedMany(queue.pop_many(*max).into_iter().map(value).collect())
            }
            Call::Flush(calls) => {
                let batch = batch.get_or_insert_with(|| queue.batch());
                let mut tickets = Vec::new();
                for call in calls {
                    match call {
                        fifo::Call::Push(value) => batch.defer_push(Item::new(*value)),
                        fifo::Call::Pop => tickets.push(batch.defer_pop()),
                    }
                }
                batch.flush();
                let found = |ticket| batch.evaluate(ticket).map(value);
                Return::Flushed(tickets.into_iter().map(found).collect())
            }
        }
    }
}
