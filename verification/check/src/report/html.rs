//! Verdicts as one web page that needs no script and no other file.

use std::fmt::{self, Write};

use super::strip::Strip;
use super::{Overview, Timeline, longest_order, source};
use crate::notes::Note;
use crate::text::printable;
use crate::verdict::{Role, Verdict, Violation, Witness};

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<title>Linearizability check</title>\n<style>\n",
    include_str!("page.css"),
    "</style>\n</head>\n<body>\n",
);

/// A self-contained HTML page, which `Display` writes. It draws only the operations around each
/// violation, so it is a few kilobytes however long the history is. Several histories get an index.
///
/// ```
/// use veriqueue_check::{Checker, History, Operation, Page, queue::Call};
///
/// let history = History::from_iter([Operation::completed(0, Call::Pop, Some("<b>"), 0, 1)]);
/// let mut page = Page::new();
/// page.add("run 1", "1 operation", &Checker::new().check_queue(&history));
/// assert!(page.to_string().contains("&lt;b&gt;"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Page {
    sections: Vec<Section>,
}

/// What the page says of one history.
#[derive(Clone, Debug)]
struct Section {
    title: String,
    /// One of [`OUTCOMES`].
    outcome: &'static str,
    html: String,
}

/// In the order of the index.
const OUTCOMES: [&str; 4] = ["violation", "not checked", "undecided", "linearizable"];
/// A page with fewer histories needs no index.
const MIN_INDEXED: usize = 3;
/// A longer list in the index starts folded.
const MAX_UNFOLDED: usize = 24;

impl Page {
    /// A page with nothing on it.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the verdict on the history called `title`, with a line of `details` below the title.
    pub fn add(&mut self, title: &str, details: &str, verdict: &Verdict) {
        self.add_in_full(title, details, verdict, &[], None);
    }

    /// As [`add`](Self::add), with `notes`, and for a long history an `overview` that leads to the
    /// violation.
    ///
    /// ```
    /// use veriqueue_check::{Checker, Log, Models, Overview, Page};
    ///
    /// let pushes = String::from_iter((0..500).map(|n| format!("enq {n} {n}0 {n}5\n")));
    /// let log = Log::parse((pushes + "deq 7 9000 9001").as_bytes(), None)?;
    /// let (models, checker) = (Models::new(), Checker::new());
    /// let model = models.recognise(&log)?;
    /// let verdict = log.check(model, &checker)?;
    /// let notes = models.notes(&log, model, &checker, &verdict);
    /// let mut page = Page::new();
    /// page.add_in_full("run 1", "", &verdict, &notes, Some(&Overview::new(&log, &verdict)));
    /// assert!(page.to_string().contains("call 501: pop → 7"));
    /// # Ok::<(), veriqueue_check::InputError>(())
    /// ```
    pub fn add_in_full(
        &mut self,
        title: &str,
        details: &str,
        verdict: &Verdict,
        notes: &[Note],
        overview: Option<&Overview>,
    ) {
        let strip = (overview.filter(|it| !it.columns.is_empty())).map(|overview| Strip {
            number: self.sections.len(),
            overview,
            violation: verdict.violation(),
        });
        let outcome = verdict.name();
        let mut html = format!(
            "<h1>{}: <span class=\"{outcome}\">{outcome}</span></h1>\n<p class=\"faint\">{}</p>\n",
            Text(title),
            Text(details)
        );
        body(&mut html, verdict, notes, strip.as_ref()).expect("writing to a string does not fail");
        self.sections.push(Section {
            title: title.into(),
            outcome,
            html,
        });
    }

    /// Adds a history that could not be checked.
    pub fn add_error(&mut self, title: &str, cause: &str) {
        self.sections.push(Section {
            title: title.into(),
            outcome: "not checked",
            html: format!(
                "<h1>{}: not checked</h1>\n<p>{}</p>\n",
                Text(title),
                Text(cause)
            ),
        });
    }

    fn index(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "<nav id=\"index\">\n<h1>{} histories</h1>",
            self.sections.len()
        )?;
        for outcome in OUTCOMES {
            let listed =
                || (self.sections.iter().enumerate()).filter(|(_, it)| it.outcome == outcome);
            let open = match listed().count() {
                0 => continue,
                1..=MAX_UNFOLDED => " open",
                _ => "",
            };
            let (class, count) = (outcome.replace(' ', "-"), listed().count());
            writeln!(
                f,
                "<details{open}><summary class=\"{class}\">{outcome}: {count}</summary><ul>"
            )?;
            for (number, section) in listed() {
                writeln!(f, "<li><a href=\"#h{number}\">{}</a>", Text(&section.title))?;
            }
            writeln!(f, "</ul></details>")?;
        }
        writeln!(f, "</nav>")
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HEAD)?;
        let mut back = "";
        if self.sections.len() >= MIN_INDEXED {
            self.index(f)?;
            back = "<a class=\"back faint\" href=\"#index\">index ↑</a>\n";
        }
        // Violations come first, whenever they were added.
        let mut sections = Vec::from_iter(self.sections.iter().enumerate());
        sections.sort_by_key(|(_, section)| section.outcome != "violation");
        for (number, Section { html, .. }) in sections {
            writeln!(f, "<section id=\"h{number}\">\n{back}{html}</section>")?;
        }
        writeln!(f, "</body>\n</html>")
    }
}

fn body(
    out: &mut String,
    verdict: &Verdict,
    notes: &[Note],
    strip: Option<&Strip<'_>>,
) -> fmt::Result {
    match verdict {
        Verdict::Linearizable => writeln!(
            out,
            "<p>One order of the operations explains every result.</p>"
        )?,
        Verdict::Undecided(limit) => writeln!(out, "<p>There is no answer: {limit}.</p>")?,
        Verdict::Violation(violation) => {
            writeln!(out, "<p class=\"summary\">{}</p>", Text(&violation.summary))?;
        }
    }
    for note in notes {
        writeln!(out, "<p class=\"note\">{}</p>", Text(&note.to_string()))?;
    }
    if let Some(strip) = strip {
        strip.write(out)?;
    }
    match verdict.violation() {
        Some(violation) => explanation(out, violation, strip.map(|strip| strip.number)),
        None => Ok(()),
    }
}

/// `linked` is the number of the history, if its overview links to the rows.
fn explanation(out: &mut String, violation: &Violation, linked: Option<usize>) -> fmt::Result {
    write!(
        out,
        "<p>Each bar runs from an operation's call to its return. In a correct object every operation takes \
         effect at one instant inside its bar. Here no choice of instants gives the results that were recorded."
    )?;
    if let Some(dead_end) = &violation.dead_end {
        write!(out, " <b>{}</b>", Text(&longest_order(dead_end)))?;
    }
    writeln!(
        out,
        "</p>\n<div class=\"scroll\"><table>\n<tr><th>Source<th>Process<th>Operation\
         <th>Time → (in order, not to scale)<th>What to notice"
    )?;

    let timeline = Timeline::new(&violation.witness);
    let percent = |place: usize| 2.0 + 96.0 * place as f64 / (timeline.places().max(2) - 1) as f64;
    let culprit = timeline.rows.iter().find(|row| row.role == Role::Culprit);
    let guides: String = (culprit.iter())
        .flat_map(|row| <[usize; 2]>::from(timeline.span(row)))
        .map(|place| {
            format!(
                "<div class=\"guide\" style=\"left:{:.1}%\"></div>",
                percent(place)
            )
        })
        .collect();
    for row in &timeline.rows {
        let (first, last) = timeline.span(row);
        let pending = if row.returned_at.is_none() {
            " pending"
        } else {
            ""
        };
        let id = linked.map_or(String::new(), |number| {
            format!(" id=\"h{number}-{}\"", row.index)
        });
        writeln!(
            out,
            "<tr class=\"{}\"{id}><td>{}<td>{}<td><code>{}</code><td class=\"axis\">{guides}\
             <div class=\"bar{pending}\" style=\"left:{:.1}%;width:{:.1}%\"></div><td>{}",
            class(row),
            Text(&source(row)),
            Text(&row.process),
            Text(&row.text),
            percent(first),
            percent(last) - percent(first),
            Text(&row.note),
        )?;
    }
    writeln!(out, "</table></div>")?;
    legend(out, &timeline)
}

fn legend(out: &mut String, timeline: &Timeline<'_>) -> fmt::Result {
    write!(out, "<p class=\"faint\">")?;
    for (key, meaning) in [
        ("culprit", "cannot be explained"),
        ("evidence", "shows why"),
        ("placed", "the last steps of the longest order"),
    ] {
        if timeline.rows.iter().any(|row| class(row) == key) {
            write!(out, "<span class=\"key {key}\"></span>{meaning}")?;
        }
    }
    if timeline.rows.iter().any(|row| row.returned_at.is_none()) {
        write!(
            out,
            "<span class=\"key evidence pending\"></span>never returned"
        )?;
    }
    if timeline.left_out > 0 {
        write!(
            out,
            "<br>{} more operations in the middle are not drawn.",
            timeline.left_out
        )?;
    }
    writeln!(out, "</p>")
}

pub(super) fn class(row: &Witness) -> &'static str {
    match row.role {
        Role::Culprit => "culprit",
        Role::Evidence => "evidence",
        Role::Placed => "placed",
    }
}

/// Text that stays text.
pub(super) struct Text<'a>(pub &'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        printable(self.0)
            .chars()
            .try_for_each(|character| match character {
                '&' => f.write_str("&amp;"),
                '<' => f.write_str("&lt;"),
                '>' => f.write_str("&gt;"),
                '"' => f.write_str("&quot;"),
                '\'' => f.write_str("&#39;"),
                other => f.write_char(other),
            })
    }
}
