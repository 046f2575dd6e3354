//! Scenarios as text, and the calls that they stand for.

use std::fmt;

use crate::vocabulary::{Role, Speaker, Vocabulary};

/// Loom runs five threads at most, and one of them is the main thread.
const MAX_COLUMNS: usize = 4;
/// Ends a column's prelude.
const RACE_BEGINS: &str = "/";

/// What some threads do at once, from a starting state.
///
/// Columns are threads: in `"push pop | pop"` one pushes and then pops, while another pops. Pushed
/// values are numbered from 1 in reading order. Words before a `/` in a column are its *prelude*:
/// the thread does them before the race begins, as in `"request / cancel | push"`.
///
/// ```
/// use veriqueue_explore::Scenario;
///
/// let scenario = Scenario::new("pop | pop push").after("push");
/// assert_eq!(scenario.threads(), 2);
/// assert_eq!(scenario.to_string(), r#""pop | pop push" after "push""#);
/// assert_eq!(Scenario::all(&["push", "pop"], 2, 1).len(), 4);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Scenario {
    start: Vec<String>,
    columns: Vec<Vec<String>>,
}

/// Why a scenario cannot be run.
///
/// ```
/// use veriqueue_explore::{Error, Explorer, Scenario, ScenarioError, Search, subjects::Ring};
///
/// let result = Explorer::new(Search::Shuttle).run_family::<Ring>(&Scenario::new("push |"));
/// assert!(matches!(result, Err(Error::Scenario(ScenarioError::EmptyColumn(2)))));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// A word is unknown, or makes no sense where it stands.
    #[error("{place}, `{word}`: {cause}")]
    Word {
        /// Its thread, or the starting state.
        place: String,
        /// The word itself.
        word: String,
        /// What is wrong with it.
        cause: String,
    },
    /// This thread, counted from 1, does nothing in the race.
    #[error("thread {0} of the scenario has no operation")]
    EmptyColumn(usize),
    /// There are so many threads, and four is the most.
    #[error("the scenario has {0} threads, and {MAX_COLUMNS} is the most that can be explored")]
    TooManyColumns(usize),
    /// In some order, a call waits for what no other call brings.
    #[error("an operation of the scenario can wait for ever, whatever the queue does")]
    WaitsForEver,
    /// Each word makes sense, but they do not together.
    #[error("{0}")]
    Misfit(String),
    /// The schedule to [replay](crate::Explorer::replay) is not one of this search.
    #[error("the schedule does not fit: it is of another scenario, search or bound")]
    ForeignSchedule,
}

/// A scenario's calls.
pub(crate) struct Script<V: Vocabulary> {
    pub(crate) start: Vec<V::Call>,
    pub(crate) columns: Vec<Column<V>>,
}

pub(crate) struct Column<V: Vocabulary> {
    pub(crate) prelude: Vec<V::Call>,
    pub(crate) race: Vec<V::Call>,
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}

fn sequences<T: Clone>(items: &[T], length: usize) -> Vec<Vec<T>> {
    (0..length).fold(vec![Vec::new()], |shorter, _| {
        shorter
            .iter()
            .flat_map(|head| {
                items
                    .iter()
                    .map(|item| [head, std::slice::from_ref(item)].concat())
            })
            .collect()
    })
}

impl Scenario {
    /// The threads of `text`, on a new queue.
    pub fn new(text: &str) -> Self {
        Self {
            start: Vec::new(),
            columns: text.split('|').map(words).collect(),
        }
    }

    /// Starts from the state that `start` leaves, when one thread runs it first.
    pub fn after(self, start: &str) -> Self {
        Self {
            start: words(start),
            ..self
        }
    }

    /// Every scenario of `threads` threads that each say 1 to `length` of `words`, in every order
    /// of the threads.
    pub fn all(words: &[&str], threads: usize, length: usize) -> Vec<Self> {
        let words: Vec<_> = words.iter().map(|&word| word.to_owned()).collect();
        let columns: Vec<_> = (1..=length)
            .flat_map(|length| sequences(&words, length))
            .collect();
        sequences(&columns, threads)
            .into_iter()
            .map(|columns| Self {
                start: Vec::new(),
                columns,
            })
            .collect()
    }

    /// Every scenario of `threads` threads that each say `length` of `words`, but for those that differ
    /// only in the order of the threads. A word may have a prelude, if `length` is 1.
    ///
    /// ```
    /// use veriqueue_explore::Scenario;
    ///
    /// let pairs = ["push | push", "push | pop", "pop | pop"].map(Scenario::new);
    /// assert_eq!(Scenario::distinct(&["push", "pop"], 2, 1), pairs);
    /// ```
    #[must_use]
    pub fn distinct(words: &[&str], threads: usize, length: usize) -> Vec<Self> {
        let columns = sequences(words, length);
        let choices = sequences(&Vec::from_iter(0..columns.len()), threads);
        let scenario = |choice: Vec<usize>| {
            let column = |&index: &usize| self::words(&columns[index].join(" "));
            Self {
                start: Vec::new(),
                columns: choice.iter().map(column).collect(),
            }
        };
        (choices
            .into_iter()
            .filter(|choice| choice.is_sorted())
            .map(scenario))
        .collect()
    }

    /// `threads` threads that each say `length` of `words`, after up to `length` more, all drawn
    /// from `seed`.
    pub fn random(words: &[&str], threads: usize, length: usize, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let start_length = rng.usize(..=length);
        let mut draw = |length| {
            (0..length)
                .filter_map(|_| rng.choice(words))
                .map(|&word| word.to_owned())
                .collect()
        };
        Self {
            start: draw(start_length),
            columns: (0..threads).map(|_| draw(length)).collect(),
        }
    }

    /// The number of racing threads.
    #[must_use]
    pub fn threads(&self) -> usize {
        self.columns.len()
    }

    /// Every scenario that has one thread, or one word, less.
    pub(crate) fn smaller(&self) -> Vec<Self> {
        let without = |remove: &dyn Fn(&mut Self)| {
            let mut smaller = self.clone();
            remove(&mut smaller);
            smaller
        };
        let columns = 0..self.columns.len();
        let mut all: Vec<_> = columns
            .clone()
            .map(|column| without(&|s| drop(s.columns.remove(column))))
            .collect();
        all.extend((0..self.start.len()).map(|word| without(&|s| drop(s.start.remove(word)))));
        for column in columns {
            all.extend(
                (0..self.columns[column].len())
                    .map(|word| without(&|s| drop(s.columns[column].remove(word)))),
            );
        }
        all.retain(|smaller| !smaller.columns.is_empty());
        all
    }

    pub(crate) fn parse<V: Vocabulary>(&self) -> Result<Script<V>, ScenarioError> {
        if self.columns.len() > MAX_COLUMNS {
            return Err(ScenarioError::TooManyColumns(self.columns.len()));
        }
        let mut last_value = 0;
        let mut parse = |role, words: &[String], memory: &mut V::Memory| {
            let mut speaker = Speaker {
                role,
                last_value: &mut last_value,
            };
            let place = || match role {
                Role::Main => "in the starting state".to_owned(),
                Role::Column(_) => format!("in thread {}", role.index()),
            };
            let call = |word: &String| {
                V::parse(word, &mut speaker, memory).map_err(|cause| ScenarioError::Word {
                    place: place(),
                    word: word.clone(),
                    cause,
                })
            };
            words.iter().map(call).collect::<Result<Vec<_>, _>>()
        };
        let start = parse(Role::Main, &self.start, &mut V::Memory::default())?;
        let mut columns = Vec::new();
        for (column, words) in self.columns.iter().enumerate() {
            let (role, mut memory) = (Role::Column(column), V::Memory::default());
            let (prelude, race) = match words.iter().position(|word| word == RACE_BEGINS) {
                Some(slash) => (&words[..slash], &words[slash + 1..]),
                None => (&[][..], &words[..]),
            };
            if race.is_empty() {
                return Err(ScenarioError::EmptyColumn(role.index()));
            }
            let prelude = parse(role, prelude, &mut memory)?;
            let mut race = parse(role, race, &mut memory)?;
            race.extend(V::closing(memory));
            columns.push(Column { prelude, race });
        }
        let calls = |column: &Column<V>| [&column.prelude[..], &column.race].concat();
        V::validate(&start, &Vec::from_iter(columns.iter().map(calls)))
            .map_err(ScenarioError::Misfit)?;
        Ok(Script { start, columns })
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns: Vec<_> = self.columns.iter().map(|words| words.join(" ")).collect();
        write!(f, "\"{}\"", columns.join(" | "))?;
        if !self.start.is_empty() {
            write!(f, " after \"{}\"", self.start.join(" "))?;
        }
        Ok(())
    }
}
