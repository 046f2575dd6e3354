//! The plain search: every sequence of choices, each run in full.

use std::mem;

use crate::progress::Reach;

/// Tries the first option first.
pub(super) struct DepthFirst {
    /// At each decision of the current execution: the option taken, and how many there were.
    path: Vec<(usize, usize)>,
    depth: usize,
    begun: bool,
    /// The bound of the pass under way.
    pub(super) preemptions: usize,
    /// Whether that has ruled a choice out.
    pub(super) was_bounded: bool,
    /// What the last pass that ended has covered.
    pub(super) covered: Option<Reach>,
}

impl DepthFirst {
    pub(super) fn new(preemptions: usize) -> Self {
        Self {
            path: Vec::new(),
            depth: 0,
            begun: false,
            preemptions,
            was_bounded: false,
            covered: None,
        }
    }

    /// Whether the pass has another execution.
    pub(super) fn advance(&mut self) -> bool {
        self.depth = 0;
        let is_last = |&mut (taken, options): &mut (usize, usize)| taken + 1 == options;
        while self.path.pop_if(is_last).is_some() {}
        if let Some((taken, _)) = self.path.last_mut() {
            *taken += 1;
        } else if mem::replace(&mut self.begun, true) {
            self.covered = Some(match self.was_bounded {
                true => Reach::Preemptions(self.preemptions),
                false => Reach::Unbounded,
            });
            return false;
        }
        true
    }

    /// Begins a pass with one preemption more, unless that would find nothing new.
    pub(super) fn deepen(&mut self) -> bool {
        self.preemptions += 1;
        mem::take(&mut self.was_bounded)
    }

    pub(super) fn choose(&mut self, options: usize) -> usize {
        if self.depth == self.path.len() {
            self.path.push((0, options));
        }
        let (taken, options_before) = self.path[self.depth];
        assert_eq!(
            options, options_before,
            "the same choices led to another execution: the subject is not deterministic"
        );
        self.depth += 1;
        taken
    }

    /// How many of the next decisions are known to take the first option.
    pub(super) fn first_options_ahead(&self) -> usize {
        let ahead = self.path[self.depth..].iter();
        ahead.take_while(|&&(taken, _)| taken == 0).count()
    }

    /// Passes over decisions that took the first option. Those that are new had no other.
    pub(super) fn skip(&mut self, decisions: usize) {
        self.depth += decisions;
        self.path.resize(self.path.len().max(self.depth), (0, 1));
    }
}
