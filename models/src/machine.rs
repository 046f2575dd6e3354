//! Step models, and the search of all their states.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::{self, Debug};
use std::hash::{BuildHasher, Hash, RandomState};
use std::iter;

use stateright::{Checker, Expectation, HasDiscoveries, Model};

use crate::evidence::{Coverage, Evidence};

/// The whole state of an algorithm and of the threads that run finite programs on it.
pub trait Machine: Clone + Debug + Eq + Hash + Send + Sync + 'static {
    /// The number of threads.
    fn threads(&self) -> usize;

    /// Lets `thread` make one shared access, and names it. `None` if the thread has finished or is
    /// asleep.
    fn step(&mut self, thread: usize) -> Option<&'static str>;

    /// `Property::always` for each invariant, and `Property::sometimes` for each state that the
    /// search must reach to mean anything.
    fn properties() -> Vec<Property<Self>>;
}

/// A named condition on the states of `M`.
pub type Property<M> = stateright::Property<Interleavings<M>>;

/// Every interleaving of the threads, from each of some starting states.
#[derive(Debug)]
pub struct Interleavings<M: Machine> {
    starts: Vec<M>,
    invariants: Vec<fn(&Self, &M) -> bool>,
}

impl<M: Machine> Model for Interleavings<M> {
    type State = M;
    type Action = usize;

    fn init_states(&self) -> Vec<M> {
        self.starts.clone()
    }

    fn actions(&self, state: &M, threads: &mut Vec<usize>) {
        // Stateright would go on past a broken state, and might report a later one.
        if self.invariants.iter().all(|holds| holds(self, state)) {
            threads.extend(0..state.threads());
        }
    }

    fn next_state(&self, state: &M, thread: usize) -> Option<M> {
        let mut next = state.clone();
        next.step(thread).map(|_| next)
    }

    fn properties(&self) -> Vec<Property<M>> {
        M::properties()
    }
}

/// The name of the property that a cycle of states breaks.
pub const PROGRESS: &str = "no cycle without progress";

/// Steps that break a property.
#[derive(Clone, Debug)]
pub struct Counterexample<M> {
    /// The name of the property.
    pub property: &'static str,
    /// Each step's thread and name.
    pub steps: Vec<(usize, &'static str)>,
    /// The state that they lead to.
    pub end: M,
}

impl<M: Machine> Counterexample<M> {
    fn replay(property: &'static str, mut state: M, threads: impl Iterator<Item = usize>) -> Self {
        let steps = threads
            .filter_map(|thread| Some((thread, state.step(thread)?)))
            .collect();
        Self {
            property,
            steps,
            end: state,
        }
    }
}

impl<M: Debug> fmt::Display for Counterexample<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "\"{}\" fails after {} steps:",
            self.property,
            self.steps.len()
        )?;
        for (thread, step) in &self.steps {
            writeln!(f, "  thread {thread}: {step}")?;
        }
        write!(f, "in {:?}", self.end)
    }
}

/// A search that ran to its end and found no fault.
#[derive(Clone, Debug)]
pub struct Searched {
    /// The number of distinct states, told apart by 64-bit hashes.
    pub states: usize,
    /// The `sometimes` properties that held in none.
    pub unreached: Vec<&'static str>,
}

/// Visits every state that `starts` can reach, breadth first, and then looks for a cycle.
///
/// # Errors
/// A shortest run that breaks an invariant. Or else, from the first start that has a cycle, a
/// shortest run that comes back to a state that it was in.
///
/// ```
/// use veriqueue_models::batch::{Bq, Variant};
/// use veriqueue_models::machine::search;
///
/// // One thread that pops and then pushes in one batch, on a queue of one element.
/// let machine = |variant| [Bq::new(variant, 2, "+", &["-+"])];
/// assert!(search(machine(Variant::Corrected)).is_ok());
/// let found = search(machine(Variant::ExcessAlwaysFails)).unwrap_err();
/// assert_eq!(found.property, "the list holds the spec's elements");
/// ```
pub fn search<M: Machine>(
    starts: impl IntoIterator<Item = M>,
) -> Result<Searched, Counterexample<M>> {
    let starts: Vec<M> = starts.into_iter().collect();
    let (invariants, goals): (Vec<_>, Vec<_>) = M::properties()
        .into_iter()
        .partition(|property| property.expectation == Expectation::Always);
    // Gives the checker, and the invariant and path of a broken state less deep than `depth`.
    let check = |depth| {
        let invariants_hold = invariants
            .iter()
            .map(|invariant| invariant.condition)
            .collect();
        let model = Interleavings {
            starts: starts.clone(),
            invariants: invariants_hold,
        };
        let checker = model
            .checker()
            .target_max_depth(depth)
            .finish_when(HasDiscoveries::AnyFailures)
            .spawn_bfs()
            .join();
        let mut found = checker.discoveries();
        let broken = invariants.iter().filter_map(|invariant| {
            Some((invariant.name, found.remove(invariant.name)?.into_vec()))
        });
        let shortest = broken.min_by_key(|(_, path)| path.len());
        (checker, shortest)
    };
    let (checker, broken) = check(usize::MAX);
    // Stateright reports the last broken state of those that it looked at together, not the first.
    if let Some((property, path)) = iter::successors(broken, |(_, path)| check(path.len()).1).last()
    {
        let threads = path.iter().filter_map(|(_, thread)| *thread);
        return Err(Counterexample::replay(property, path[0].0.clone(), threads));
    }
    let discoveries = checker.discoveries();
    find_cycle(&starts)?;
    let unreached = goals
        .iter()
        .map(|goal| goal.name)
        .filter(|name| !discoveries.contains_key(name));
    Ok(Searched {
        states: checker.unique_state_count(),
        unreached: unreached.collect(),
    })
}

/// Checks that no state can recur. Programs are finite, so no operation completes within a cycle:
/// it is a livelock, or a thread that spins while another is suspended. Without one, the algorithm
/// is lock-free on these programs.
fn find_cycle<M: Machine>(starts: &[M]) -> Result<(), Counterexample<M>> {
    #[derive(PartialEq)]
    enum Visit {
        OnPath,
        Done,
    }

    let hasher = RandomState::new();
    let mut visits = HashMap::new();
    for start in starts {
        // Each state on the path, with how many of its threads have been tried.
        let mut path = vec![(start.clone(), 0)];
        visits.insert(hasher.hash_one(start), Visit::OnPath);
        while let Some((state, tried)) = path.last_mut() {
            if *tried == state.threads() {
                visits.insert(hasher.hash_one(&*state), Visit::Done);
                path.pop();
                continue;
            }
            let mut next = state.clone();
            *tried += 1;
            if next.step(*tried - 1).is_none() {
                continue;
            }
            match visits.entry(hasher.hash_one(&next)) {
                Entry::Vacant(entry) => {
                    entry.insert(Visit::OnPath);
                    path.push((next, 0));
                }
                Entry::Occupied(entry) if *entry.get() == Visit::OnPath => {
                    let found = path.iter().map(|(_, tried)| tried - 1).collect();
                    let threads = shortest_lasso(start, found).into_iter();
                    return Err(Counterexample::replay(PROGRESS, start.clone(), threads));
                }
                Entry::Occupied(_) => {}
            }
        }
    }
    Ok(())
}

/// The threads of a shortest run from `start` that repeats a state. `best` is some such run.
fn shortest_lasso<M: Machine>(start: &M, mut best: Vec<usize>) -> Vec<usize> {
    for (state, stem) in iter::once((start.clone(), Vec::new())).chain(shortest_runs(start)) {
        if stem.len() >= best.len() {
            break;
        }
        let cycle = shortest_runs(&state)
            .take_while(|(_, run)| stem.len() + run.len() < best.len())
            .find(|(end, _)| *end == state);
        if let Some((_, cycle)) = cycle {
            best = [stem, cycle].concat();
        }
    }
    best
}

/// Each state that one or more steps lead to, nearest first, with the threads of a shortest run.
fn shortest_runs<M: Machine>(from: &M) -> impl Iterator<Item = (M, Vec<usize>)> {
    let mut seen = HashSet::new();
    let mut open = VecDeque::from([(from.clone(), Vec::new())]);
    let runs = iter::from_fn(move || {
        let (state, run) = open.pop_front()?;
        for thread in 0..state.threads() {
            let mut next = state.clone();
            if next.step(thread).is_some() && seen.insert(next.clone()) {
                open.push_back((next, [&run[..], &[thread]].concat()));
            }
        }
        Some((state, run))
    });
    runs.skip(1)
}

/// For tests: [`search`]es, and records the search as evidence about `algorithm` within `bounds`.
///
/// # Panics
/// On a counterexample, or if a `sometimes` property never held.
#[track_caller]
pub fn verify<M: Machine>(algorithm: &str, bounds: &str, starts: impl IntoIterator<Item = M>) {
    let starts: Vec<M> = starts.into_iter().collect();
    let scenarios = starts.len();
    let searched = match search(starts) {
        Ok(searched) => searched,
        Err(counterexample) => panic!("{counterexample}"),
    };
    assert!(
        searched.unreached.is_empty(),
        "never reached: {:?}",
        searched.unreached
    );
    Evidence {
        algorithm,
        property: "invariants, linearization points, progress",
        tool: "stateright",
        bounds,
        scenarios,
        size: searched.states,
        coverage: Coverage::Complete,
    }
    .record();
}

/// For tests: the counterexample that a faulty machine must have. It is printed too.
///
/// # Panics
/// If there is none.
#[track_caller]
pub fn refute<M: Machine>(starts: impl IntoIterator<Item = M>) -> Counterexample<M> {
    let counterexample = search(starts).expect_err("the search found no counterexample");
    println!("{counterexample}");
    counterexample
}
