//! `--capacity` as words of the starting state, so that a scenario is complete as it is printed.

use veriqueue_explore::{Scenario, ScenarioError};

/// How the word for each channel may begin. The first spelling is the one that is added.
const WORDS: [&[&str]; 2] = [&["capacity:", "a.capacity:"], &["b.capacity:"]];

/// The words for `capacity` that `start` lacks.
fn missing(capacity: Option<usize>, start: &str) -> Result<Vec<String>, ScenarioError> {
    let Some(capacity) = capacity else {
        return Ok(Vec::new());
    };
    let mut missing = Vec::new();
    for spellings in WORDS {
        let mut is_given = false;
        for word in start.split_whitespace() {
            match spellings.iter().find_map(|it| word.strip_prefix(it)) {
                Some(given) if given.parse() == Ok(capacity) => is_given = true,
                Some(_) => return Err(fault(word, format!("`--capacity` is {capacity}"))),
                None => {}
            }
        }
        missing.extend((!is_given).then(|| format!("{}{capacity}", spellings[0])));
    }
    Ok(missing)
}

fn fault(word: &str, cause: String) -> ScenarioError {
    ScenarioError::Word {
        place: "in the starting state".into(),
        word: word.into(),
        cause,
    }
}

/// The starting state `after`, on channels of this `capacity`.
pub fn start(capacity: Option<usize>, after: &str) -> Result<String, ScenarioError> {
    Ok(format!("{} {after}", missing(capacity, after)?.join(" ")))
}

/// Fails if shrinking has taken the `capacity` of a channel out of `scenario`.
pub fn is_kept(capacity: Option<usize>, scenario: &Scenario) -> Result<(), ScenarioError> {
    let shown = scenario.to_string();
    let start = shown.rsplit_once("\" after \"").unwrap_or_default().1;
    match missing(capacity, start.trim_end_matches('"'))?.first() {
        Some(word) => Err(fault(word, "it is missing".into())),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scenario_may_shrink_by_any_word_but_a_capacity() {
        let is_kept = |start| is_kept(Some(1), &Scenario::new("send | recv").after(start)).is_ok();
        assert!(is_kept("capacity:1 b.capacity:1 send") && is_kept("capacity:1 b.capacity:1"));
        assert!(!is_kept("b.capacity:1 send") && !is_kept("capacity:1") && !is_kept(""));
    }
}
