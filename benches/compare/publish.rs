//! Writing a table, and its plot, into the docs.

use std::error::Error;
use std::fs;
use std::path::Path;

use plotters::prelude::*;

use crate::table::{Axes, Table};

const PAGES: [&str; 3] = ["performance.md", "benchmarks.md", "papers.md"];
const END: &str = "<!-- end -->";

/// Replaces what stands between `<!-- table: ID -->` and the next `<!-- end -->`.
pub fn publish(table: &Table) -> Result<(), Box<dyn Error>> {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let mut body = table.to_string();
    if let Some(axes) = table.plot {
        fs::create_dir_all(docs.join("plots"))?;
        plot(table, axes, &docs.join(format!("plots/{}.svg", table.id)))?;
        body += &format!(
            "\n![The same figures, by {}](plots/{}.svg)\n",
            axes.across, table.id
        );
    }

    let marker = format!("<!-- table: {} -->", table.id);
    for path in PAGES.map(|page| docs.join(page)) {
        let at = |problem: String| format!("{}: {problem}", path.display());
        let page = fs::read_to_string(&path).map_err(|error| at(error.to_string()))?;
        let Some((before, rest)) = page.split_once(&marker) else {
            continue;
        };
        let (_, after) =
            (rest.split_once(END)).ok_or_else(|| at(format!("no `{END}` follows `{marker}`")))?;
        let page = format!("{before}{marker}\n{body}{END}{after}");
        return Ok(fs::write(&path, page).map_err(|error| at(error.to_string()))?);
    }
    Err(format!("none of {PAGES:?} in {} has `{marker}`", docs.display()).into())
}

fn plot(table: &Table, axes: Axes, path: &Path) -> Result<(), Box<dyn Error>> {
    let values = || {
        table
            .rows
            .iter()
            .flat_map(|(_, row)| row.iter().flatten().copied())
    };
    let (low, high) = (
        values().fold(f64::MAX, f64::min),
        values().fold(0.0, f64::max),
    );
    let root = SVGBackend::new(path, (820, 400)).into_drawing_area();
    root.fill(&WHITE)?;
    let (area, legend) = root.split_horizontally(600);
    let mut chart = ChartBuilder::on(&area)
        .margin(20)
        .x_label_area_size(45)
        .y_label_area_size(60)
        .build_cartesian_2d(
            0..table.columns.len() - 1,
            (low / 1.2..high * 1.2).log_scale(),
        )?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(("sans-serif", 15))
        .x_labels(table.columns.len())
        .x_label_formatter(&|&index| table.columns[index].clone())
        .y_label_formatter(&|value| format!("{value}"))
        .x_desc(axes.across)
        .y_desc(format!("{}, log scale", axes.up))
        .draw()?;
    for (index, (name, row)) in table.rows.iter().enumerate() {
        let style = Palette99::pick(index).stroke_width(2);
        let points = row
            .iter()
            .enumerate()
            .filter_map(|(column, value)| Some((column, (*value)?)));
        chart.draw_series(LineSeries::new(points, style))?;
        let y = 30 + 22 * index as i32;
        legend.draw(&PathElement::new([(0, y), (20, y)], style))?;
        legend.draw(&Text::new(name.as_str(), (26, y - 6), ("sans-serif", 15)))?;
    }
    Ok(root.present()?)
}
