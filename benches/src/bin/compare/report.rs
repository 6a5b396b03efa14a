//! Markdown tables, and the verdict on each target.

use std::fmt::{Display, Write};

use crate::samples::Ratio;

#[derive(Default)]
pub(crate) struct Report {
    tables: String,
    targets: Vec<Vec<String>>,
}

impl Report {
    pub(crate) fn table(&mut self, title: &str, note: &str, header: &[&str], rows: &[Vec<String>]) {
        let _ = write!(self.tables, "\n### {title}\n\n{note}\n\n{}", table(header, rows));
    }

    pub(crate) fn target(
        &mut self,
        measure: &str,
        target: &str,
        result: impl Display,
        is_met: bool,
    ) {
        let verdict = if is_met { "met" } else { "**missed**" };
        self.targets.push(vec![measure.into(), target.into(), result.to_string(), verdict.into()]);
    }

    pub(crate) fn at_least(&mut self, measure: &str, goal: f64, ratio: &Ratio) {
        self.target(measure, &format!("{goal}x"), format!("{ratio:.2}"), ratio.median() >= goal);
    }

    pub(crate) fn at_most(&mut self, measure: &str, goal: f64, ratio: &Ratio) {
        self.target(
            measure,
            &format!("within {goal}x"),
            format!("{ratio:.2}"),
            ratio.median() <= goal,
        );
    }

    pub(crate) fn tables(&self) -> &str {
        &self.tables
    }

    /// They are for the project, and stay out of the manual.
    pub(crate) fn verdicts(&self) -> String {
        let targets = table(&["Measure", "Target", "Result", "Verdict"], &self.targets);
        format!("\n### Targets\n\n{targets}")
    }
}

/// Padded, so that it reads in a terminal too.
pub(crate) fn table(header: &[&str], rows: &[Vec<String>]) -> String {
    let header: Vec<_> = header.iter().map(|&cell| cell.to_owned()).collect();
    let width =
        |column: usize| rows.iter().chain([&header]).map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..header.len()).filter_map(width).collect();
    let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    [&header, &rule].into_iter().chain(rows).map(line).collect()
}

pub(crate) fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

pub(crate) fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

pub(crate) fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}
