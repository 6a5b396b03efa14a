//! The two SVG charts.

use std::error::Error;
use std::path::Path;

use ebbtide_benches::subjects::Variant;
use ebbtide_benches::workload::Workload;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::job::{Engine, FIRST_SLICE, Job, TEARDOWN, WHOLE, engines};
use crate::samples::Samples;

const FONT: &str = "sans-serif";
const BLUE: RGBColor = RGBColor(0, 114, 178);
const ORANGE: RGBColor = RGBColor(230, 159, 0);

fn colour(engine: Engine) -> RGBColor {
    match engine {
        Engine::Ebbtide => BLUE,
        Engine::Internals => RGBColor(86, 180, 233),
        Engine::Bevy => ORANGE,
        Engine::Flecs => RGBColor(0, 158, 115),
        Engine::ByHand => RGBColor(204, 121, 167),
        Engine::Floor => RGBColor(150, 150, 150),
    }
}

/// A panel for each workload, with its own linear scale, plain beside destructors.
pub(crate) fn teardown(samples: &Samples, path: &Path) -> Result<(), Box<dyn Error>> {
    const ROW: i32 = 17;
    const LONGEST_BAR: f64 = 230.0;
    let page = SVGBackend::new(path, (900, 1290)).into_drawing_area();
    page.fill(&WHITE)?;
    let page = page.titled(
        "Teardown, in nanoseconds for each entity (each panel has its own scale)",
        (FONT, 20),
    )?;
    let cases = Workload::ALL
        .iter()
        .flat_map(|&w| [(w, Variant::Plain, "plain"), (w, Variant::Callback, "with destructors")]);
    for (panel, (workload, variant, caption)) in
        page.margin(10, 0, 10, 10).split_evenly((Workload::ALL.len(), 2)).iter().zip(cases)
    {
        let text = |side| TextStyle::from((FONT, 15)).pos(Pos::new(side, VPos::Center));
        let bold =
            TextStyle::from((FONT, 16, FontStyle::Bold)).pos(Pos::new(HPos::Left, VPos::Center));
        panel.draw_text(&format!("{}, {caption}", workload.name()), &bold, (130, 10))?;
        let time = |engine| samples.median(Job::Teardown(workload, variant, engine), TEARDOWN);
        let longest = engines(workload, variant)
            .iter()
            .filter_map(|&engine| time(engine).ok())
            .fold(0.0, f64::max);
        for (row, &engine) in (0..).zip(engines(workload, variant)) {
            let y = 30 + row * ROW;
            let width = time(engine).map_or(0, |time| (time / longest * LONGEST_BAR).ceil() as i32);
            let label = time(engine)
                .map_or_else(|failure| failure.to_string(), |time| format!("{time:.0}"));
            panel.draw_text(engine.name(), &text(HPos::Right), (124, y))?;
            panel.draw(&Rectangle::new(
                [(130, y - 6), (130 + width, y + 6)],
                colour(engine).filled(),
            ))?;
            panel.draw_text(&label, &text(HPos::Left), (136 + width, y))?;
        }
    }
    Ok(page.present()?)
}

/// The time that each frame gives to unloading a level of the game.
pub(crate) fn frames(samples: &Samples, path: &Path) -> Result<(), Box<dyn Error>> {
    const BOTTOM: f64 = 0.1;
    let job = Job::Sliced(Workload::Game);
    let median = samples.own(job, WHOLE);
    let typical = samples.runs(job).into_iter().find(|run| run[WHOLE] == median).ok_or("no run")?;
    let slices = &typical[FIRST_SLICE..];
    let whole = samples.own(Job::Teardown(Workload::Game, Variant::Plain, Engine::Ebbtide), WHOLE);

    let page = SVGBackend::new(path, (900, 380)).into_drawing_area();
    page.fill(&WHITE)?;
    let end = slices.len() as f64 + 5.0;
    let mut chart = ChartBuilder::on(&page)
        .caption("Unloading 520,000 entities of the game workload", (FONT, 20))
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(62)
        .build_cartesian_2d(-5.0..end, (BOTTOM..1000.0).log_scale())?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .label_style((FONT, 15))
        .x_label_formatter(&|frame| format!("{frame:.0}"))
        .y_label_formatter(&|time| format!("{time}"))
        .x_desc("frame")
        .y_desc("ms in the sweep (log scale)")
        .draw()?;

    let series = [
        (
            format!("one sweep: {whole:.0} ms in one frame"),
            ORANGE,
            vec![(-1.0, BOTTOM), (0.0, whole), (1.0, BOTTOM)],
        ),
        (
            "a whole frame at 60 Hz".into(),
            RGBColor(150, 150, 150),
            vec![(-5.0, 1e3 / 60.0), (end, 1e3 / 60.0)],
        ),
        (
            format!("1 ms budget: {} frames", slices.len()),
            BLUE,
            (0..).map(f64::from).zip(slices.iter().copied()).collect(),
        ),
    ];
    for (label, colour, points) in series {
        let style = colour.stroke_width(2);
        let line = chart.draw_series(LineSeries::new(points, style))?;
        line.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::UpperRight)
        .label_font((FONT, 15))
        .background_style(WHITE)
        .draw()?;
    Ok(page.present()?)
}
