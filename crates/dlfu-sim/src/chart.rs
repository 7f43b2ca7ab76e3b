//! SVG charts, for `--plot` and for the benchmark report.

use std::error::Error;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::BackendKind;

const WIDTH: u32 = 560;
const PLOT_HEIGHT: u32 = 360;
const LEGEND_ROW: i32 = 21;

/// Paul Tol's "muted" scheme, which is made to stay distinct for the colour-blind. The last
/// is from his "vibrant" one.
const BACKEND_COLOURS: [u32; 10] = [
    0x332288, 0xcc6677, 0x999933, 0xddcc77, 0x882255, 0x88ccee, 0xaa4499, 0x44aa99, 0x117733,
    0xee3377,
];
/// From Okabe and Ito's scheme, made for the same purpose.
const OTHER_COLOURS: [u32; 7] =
    [0x000000, 0xd55e00, 0x0072b2, 0xe69f00, 0x777777, 0xcc79a7, 0x009e73];

/// A colour and a marker. No two series need colour alone to be told apart.
#[derive(Clone, Copy, Debug)]
pub struct Look {
    colour: u32,
    shape: usize,
    filled: bool,
}

impl Look {
    /// The look that a backend has in every chart: solid markers.
    pub fn backend(kind: BackendKind) -> Self {
        let index = BackendKind::ALL.iter().position(|&other| other == kind).unwrap_or(0);
        Self { colour: BACKEND_COLOURS[index % BACKEND_COLOURS.len()], shape: index, filled: true }
    }

    /// The same colour with another marker.
    pub fn varied(self) -> Self {
        Self { shape: self.shape + 2, ..self }
    }

    /// The look of the `index`-th series that is no backend: hollow markers.
    pub fn other(index: usize) -> Self {
        Self { colour: OTHER_COLOURS[index % OTHER_COLOURS.len()], shape: index, filled: false }
    }

    fn rgb(self) -> RGBColor {
        let [_, red, green, blue] = self.colour.to_be_bytes();
        RGBColor(red, green, blue)
    }

    fn draw(self, area: &Area<'_>, (x, y): (i32, i32)) -> Result<(), Box<dyn Error>> {
        let corners: &[(i32, i32)] = match self.shape % 5 {
            0 => &[(-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2), (-4, -2)],
            1 => &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
            2 => &[(0, -5), (5, 4), (-5, 4)],
            3 => &[(0, -5), (5, 0), (0, 5), (-5, 0)],
            _ => &[(0, 5), (5, -4), (-5, -4)],
        };
        let mut outline: Vec<_> = corners.iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
        area.draw(&Polygon::new(outline.clone(), if self.filled { self.rgb() } else { WHITE }))?;
        outline.push(outline[0]);
        Ok(area.draw(&PathElement::new(outline, self.rgb().stroke_width(2)))?)
    }
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// A line through points, or a single point.
#[derive(Clone, Debug)]
pub struct Series {
    /// Any text.
    pub name: String,
    /// Its colour and marker.
    pub look: Look,
    /// In ascending order of x.
    pub points: Vec<(f64, f64)>,
}

/// A chart with a logarithmic x axis.
#[derive(Clone, Debug)]
pub struct Chart {
    /// Any text.
    pub title: String,
    /// With its unit.
    pub x_label: String,
    /// With its unit.
    pub y_label: String,
    /// Whether the y axis is logarithmic too.
    pub log_y: bool,
    /// What is drawn.
    pub series: Vec<Series>,
}

/// A number in at most three significant digits, with k or M.
fn tick(value: f64) -> String {
    let (value, unit) = match value {
        1e6.. => (value / 1e6, "M"),
        1e3.. => (value / 1e3, "k"),
        _ => (value, ""),
    };
    format!("{}{unit}", format!("{value:.2e}").parse().unwrap_or(value))
}

/// An axis in the coordinates that are drawn, with its ticks.
fn axis(values: impl Iterator<Item = f64>, log: bool) -> (std::ops::Range<f64>, Vec<f64>) {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
    let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
    let margin = ((high - low) * 0.05).max(if log { 0.12 } else { 0.5 });
    let range = low - margin..high + margin;
    let ticks: Vec<f64> = if log {
        let steps: &[f64] = match high - low {
            ..0.6 => &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
            ..2.5 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let decades = range.start.floor() as i32..=range.end.ceil() as i32;
        decades
            .flat_map(|decade| steps.iter().map(move |step| f64::from(decade) + step.log10()))
            .collect()
    } else {
        let rough = (range.end - range.start) / 7.0;
        let decade = 10_f64.powf(rough.log10().floor());
        let step =
            [1.0, 2.0, 5.0].map(|step| step * decade).into_iter().find(|&step| step >= rough);
        let step = step.unwrap_or(10.0 * decade);
        (0..9).map(|n| ((range.start / step).floor() + f64::from(n)) * step).collect()
    };
    (range.clone(), ticks.into_iter().filter(|tick| range.contains(tick)).collect())
}

/// Control characters are not allowed in XML, even as references.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

impl Chart {
    /// A complete SVG document. Points that a logarithmic axis cannot show are left out.
    pub fn to_svg(&self) -> Result<String, Box<dyn Error>> {
        let longest = self.series.iter().map(|series| series.name.chars().count()).max();
        let columns = (WIDTH as usize / (50 + 8 * longest.unwrap_or(0))).clamp(1, 4);
        let legend_height = LEGEND_ROW as u32 * self.series.len().div_ceil(columns) as u32;
        let mut svg = String::new();
        {
            let size = (WIDTH, PLOT_HEIGHT + legend_height + 12);
            let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            area.fill(&WHITE)?;
            self.draw_plot(&area)?;
            for (index, series) in self.series.iter().enumerate() {
                let x = 30 + (index % columns * (WIDTH as usize - 30) / columns) as i32;
                let y = PLOT_HEIGHT as i32 + 14 + (index / columns) as i32 * LEGEND_ROW;
                area.draw(&PathElement::new(
                    [(x - 12, y), (x + 12, y)],
                    series.look.rgb().stroke_width(2),
                ))?;
                series.look.draw(&area, (x, y))?;
                area.draw(&Text::new(
                    printable(&series.name),
                    (x + 18, y - 6),
                    ("sans-serif", 17),
                ))?;
            }
            area.present()?;
        }
        Ok(svg)
    }

    fn draw_plot(&self, area: &Area<'_>) -> Result<(), Box<dyn Error>> {
        let drawn = |series: &Series| -> Vec<(f64, f64)> {
            let scaled = series
                .points
                .iter()
                .map(|&(x, y)| (x.log10(), if self.log_y { y.log10() } else { y }));
            scaled.filter(|(x, y)| x.is_finite() && y.is_finite()).collect()
        };
        let lines: Vec<_> = self.series.iter().map(drawn).collect();
        let (x_range, x_ticks) = axis(lines.iter().flatten().map(|point| point.0), true);
        let (y_range, y_ticks) = axis(lines.iter().flatten().map(|point| point.1), self.log_y);
        let plot = area.split_vertically(PLOT_HEIGHT).0;
        let mut chart = ChartBuilder::on(&plot)
            .caption(printable(&self.title), ("sans-serif", 20))
            .margin(10)
            .x_label_area_size(44)
            .y_label_area_size(62)
            .build_cartesian_2d(Ticked(x_range.into(), x_ticks), Ticked(y_range.into(), y_ticks))?;
        chart
            .configure_mesh()
            .bold_line_style(BLACK.mix(0.12))
            .light_line_style(TRANSPARENT)
            .label_style(("sans-serif", 17))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_label_formatter(&|x| tick(10_f64.powf(*x)))
            .y_label_formatter(&|y| tick(if self.log_y { 10_f64.powf(*y) } else { *y }))
            .draw()?;
        for (series, line) in self.series.iter().zip(lines) {
            chart.draw_series(LineSeries::new(line.clone(), series.look.rgb().stroke_width(2)))?;
            for point in &line {
                series.look.draw(area, chart.backend_coord(point))?;
            }
        }
        Ok(())
    }
}

/// A linear axis with given ticks.
struct Ticked(plotters::coord::types::RangedCoordf64, Vec<f64>);

impl Ranged for Ticked {
    type FormatOption = plotters::coord::ranged1d::DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        self.0.map(value, pixels)
    }

    fn key_points<H: plotters::coord::ranged1d::KeyPointHint>(&self, hint: H) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.1.clone() }
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.0.range()
    }
}
