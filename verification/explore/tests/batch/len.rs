//! `len` against the calls that change it. It is not linearizable, so it has a spec of its own.

use veriqueue::BatchQueue;
use veriqueue::platform::Platform;
use veriqueue_check::Spec;
use veriqueue_explore::{Family, Race, Speaker, Subject, Vocabulary};

/// A queue, known by its counts alone.
#[derive(Debug, Default)]
struct Counted;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Counts {
    pushed: usize,
    len: usize,
}

#[derive(Clone, Debug)]
enum Call {
    /// A batch, with a `+` for each push and a `-` for each pop. Gives how many pops succeeded.
    Flush(String),
    /// `len` while other calls may be in flight. It may still count what has been popped.
    Estimate,
    /// `len` after the race.
    Exact,
}

impl Spec for Counted {
    type State = Counts;
    type Call = Call;
    type Return = usize;

    fn initial(&self) -> Counts {
        Counts::default()
    }

    fn apply(&self, counts: &mut Counts, call: &Call) -> usize {
        let Call::Flush(symbols) = call else {
            return counts.len;
        };
        let mut popped = 0;
        for symbol in symbols.chars() {
            if symbol == '+' {
                counts.pushed += 1;
                counts.len += 1;
            } else if counts.len > 0 {
                counts.len -= 1;
                popped += 1;
            }
        }
        popped
    }

    fn accepts(&self, counts: &mut Counts, call: &Call, observed: &usize) -> bool {
        match call {
            Call::Estimate => (counts.len..=counts.pushed).contains(observed),
            Call::Flush(_) | Call::Exact => self.apply(counts, call) == *observed,
        }
    }
}

impl Vocabulary for Counted {
    const WORDS: &'static str = "len, and batches of + and -";

    type Memory = ();

    fn parse(word: &str, _: &mut Speaker<'_>, (): &mut ()) -> Result<Call, String> {
        match word {
            "len" => Ok(Call::Estimate),
            _ if word.chars().all(|symbol| "+-".contains(symbol)) => Ok(Call::Flush(word.into())),
            _ => Err(Speaker::unknown::<Self>()),
        }
    }

    fn drain(_: &[Call], call: &mut dyn FnMut(Call) -> usize) {
        call(Call::Exact);
    }
}

impl Family for Counted {
    const NAME: &'static str = "BatchQueue";
    type Spec = Self;
    type On<P: Platform> = Units<P>;
}

struct Units<P: Platform>(BatchQueue<(), P>);

impl<P: Platform> Subject for Units<P> {
    type Spec = Counted;
    type Local<'a> = ();

    const IS_TRACEABLE: bool = true;

    fn new(_: usize) -> Self {
        Self(BatchQueue::with_platform(P::default()))
    }

    fn keeps_nothing((): &()) -> bool {
        true
    }

    fn apply(&self, (): &mut (), call: &Call) -> usize {
        let Call::Flush(symbols) = call else {
            return self.0.len();
        };
        let (mut batch, mut tickets) = (self.0.batch(), Vec::new());
        for symbol in symbols.chars() {
            match symbol {
                '+' => batch.defer_push(()),
                _ => tickets.push(batch.defer_pop()),
            }
        }
        batch.flush();
        let found = tickets.into_iter().filter_map(|it| batch.evaluate(it));
        found.count()
    }
}

#[test]
fn len_helps_an_announcement() {
    for start in ["", "+++ -"] {
        Race::<Counted>::new("-++- | len")
            .after(start)
            .takes("batch: len helps an announcement")
            .check();
    }
}

#[test]
fn len_counts_what_lies_behind_a_lagging_tail() {
    // On an older queue, a pop does not bring the tail along.
    let aged = format!("{} {}", "+".repeat(17), "-".repeat(17));
    Race::<Counted>::new("++ | - len").after(&aged).check();
}

#[test]
fn len_against_pops_that_pass_and_retire_its_nodes() {
    for threads in ["+ -- + - | len", "+ | -- len"] {
        Race::<Counted>::new(threads)
            .after("+")
            .takes(super::RETIRES)
            .check();
    }
}
