//! Draws an [`Overview`]. Shapes are SVG that stretches, and words are HTML that does not.

use std::fmt::{self, Write};

use super::html::{Text, class};
use super::overview::{CloseUp, Column, Mark, Overview};
use super::source;
use crate::verdict::{Role, Violation, Witness};

/// The heights of a lane of the close-up in pixels, at least and at most, and of all lanes.
const LANE: (usize, usize, usize) = (3, 14, 190);

/// The overview of the history with this `number` on its page.
pub(super) struct Strip<'a> {
    pub number: usize,
    pub overview: &'a Overview,
    pub violation: Option<&'a Violation>,
}

impl Strip<'_> {
    pub fn write(&self, out: &mut String) -> fmt::Result {
        let Overview {
            operations,
            times: [first, last],
            ..
        } = self.overview;
        writeln!(out, "<figure>")?;
        self.flag(out)?;
        let peak = self.whole(out)?;
        writeln!(
            out,
            "<div class=\"ends faint\"><span>first call, at {}</span>\
             <span>call {operations}, at {}</span></div>",
            Text(first),
            Text(last)
        )?;
        write!(
            out,
            "<figcaption class=\"faint\">The whole history, in the order of its calls. \
             <span><i class=\"key busy\"></i>operations in progress, up to about {peak:.0}</span>"
        )?;
        if self.overview.columns.iter().any(|it| it.pending > 0.0) {
            write!(
                out,
                " <span><i class=\"key stuck\"></i>those that never return</span>"
            )?;
        }
        if self.overview.reached.is_some() {
            write!(
                out,
                " <span><i class=\"key placed\"></i>how far the search got</span>"
            )?;
        }
        writeln!(out, "</figcaption>\n</figure>")?;
        match &self.overview.close_up {
            Some(close_up) => self.close_up(out, close_up),
            None => Ok(()),
        }
    }

    fn percent(&self, rank: usize) -> f64 {
        100.0 * (rank as f64 + 0.5) / self.overview.operations as f64
    }

    /// Each mark with its row of the explanation.
    fn marks(&self) -> impl Iterator<Item = (&Mark, &Witness)> {
        self.overview.marks.iter().filter_map(|mark| {
            let mut rows = self.violation?.witness.iter();
            Some((mark, rows.find(|row| row.index == mark.index)?))
        })
    }

    fn link(&self, row: &Witness) -> String {
        format!("href=\"#h{}-{}\"", self.number, row.index)
    }

    /// The label above the culprit. It slides so that it stays inside at any width.
    fn flag(&self, out: &mut String) -> fmt::Result {
        let Some((mark, row)) = self.marks().find(|(mark, _)| mark.role == Role::Culprit) else {
            return Ok(());
        };
        let at = self.percent(mark.rank);
        writeln!(
            out,
            "<a class=\"flag\" {} style=\"left:{at:.1}%;translate:-{at:.1}%\">call {}: {}, {} ↓</a>",
            self.link(row),
            mark.rank + 1,
            Text(&row.text),
            Text(&source(row)),
        )
    }

    /// Gives the height of the highest column.
    fn whole(&self, out: &mut String) -> Result<f64, fmt::Error> {
        let columns = &self.overview.columns;
        let total = |column: &Column| column.returning + column.pending;
        let peak = columns.iter().map(total).fold(1.0, f64::max);
        write!(
            out,
            "<div class=\"strip\"><svg viewBox=\"0 0 {} 99\" preserveAspectRatio=\"none\" \
             role=\"img\" aria-label=\"operations in progress\">",
            columns.len()
        )?;
        let mut area = |class, height: &dyn Fn(&Column) -> f64| {
            write!(out, "<path class=\"{class}\" d=\"M0 99")?;
            for column in columns {
                write!(out, "V{:.0}h1", 99.0 - 88.0 * height(column) / peak)?;
            }
            write!(out, "V99z\"/>")
        };
        if columns.iter().any(|column| column.pending > 0.0) {
            area("stuck", &total)?;
        }
        area("busy", &|column| column.returning)?;
        writeln!(out, "</svg>")?;
        if let Some(reached) = self.overview.reached {
            let width = self.percent(reached);
            writeln!(
                out,
                "<div class=\"reached\" style=\"width:{width:.1}%\"></div>"
            )?;
        }
        // Marks that would hide each other are drawn once, and the culprit's always.
        let mut last = f64::MIN;
        for (mark, row) in self.marks() {
            let at = self.percent(mark.rank);
            if at - last > 0.5 || mark.role == Role::Culprit {
                last = at;
                let (class, link, title) = (class(row), self.link(row), source(row));
                let title = Text(&title);
                writeln!(
                    out,
                    "<a class=\"mark {class}\" {link} title=\"{title}\" style=\"left:{at:.1}%\"></a>"
                )?;
            }
        }
        writeln!(out, "</div>")?;
        Ok(peak)
    }

    fn close_up(&self, out: &mut String, close_up: &CloseUp) -> fmt::Result {
        let &CloseUp {
            ranks: [first, last],
            places,
            lanes,
            ref bars,
        } = close_up;
        let height = lanes * (LANE.2 / lanes).clamp(LANE.0, LANE.1);
        write!(
            out,
            "<figure>\n<svg class=\"close\" style=\"height:{height}px\" viewBox=\"0 0 {} {}\" \
             preserveAspectRatio=\"none\"><path class=\"busy\" d=\"",
            places * 4,
            lanes * 4
        )?;
        let mut linked = String::new();
        for bar in bars {
            let (x, y) = (bar.span[0] * 4, bar.lane * 4);
            let width = (bar.span[1] - bar.span[0]) * 4 - 1;
            let shape = format!("M{x} {y}h{width}v3H{x}z");
            match self.marks().find(|(mark, _)| mark.index == bar.index) {
                Some((_, row)) => write!(
                    linked,
                    "<a {}><title>{}</title><path class=\"{}\" d=\"{shape}\"/></a>",
                    self.link(row),
                    Text(&format!("{}: {}", source(row), row.text)),
                    class(row)
                )?,
                None => out.push_str(&shape),
            }
        }
        writeln!(
            out,
            "\"/>{linked}</svg>\n<figcaption class=\"faint\">Closer: calls {} to {}. \
             A coloured bar leads to its row below.</figcaption>\n</figure>",
            first + 1,
            last + 1
        )
    }
}
