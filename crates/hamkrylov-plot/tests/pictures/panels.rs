use hamkrylov_plot::{Error, Panel, Series, save_panels};

use crate::{BLUE, Picture, VERMILION, assert_says, texts};

fn svg(panels: &[Panel], columns: usize) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plot.SVG");
    save_panels(&path, "A & B\u{1}", panels, columns).unwrap();
    std::fs::read_to_string(path).unwrap()
}

fn png(panels: &[Panel], columns: usize) -> Picture {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plot.png");
    save_panels(&path, "", panels, columns).unwrap();
    Picture::open(&path)
}

fn blank() -> Panel {
    Panel::new("φ₁", "r", "error")
}

fn level(label: &str, y: f64) -> Series {
    Series::new(label, vec![(0.0, y), (1.0, y)])
}

#[test]
fn everything_is_labelled() {
    let series = Series::new("arnoldi", vec![(2.0, 1.0), (20.0, 1e-14)]).markers();
    let svg = svg(&[blank().log_y().series(series)], 1);
    assert_says(
        &svg,
        &["A &amp; B", "φ₁", "r", "error", "arnoldi", "1e-12", "10"],
    );
    assert_eq!(
        svg.matches("<circle").count(),
        3,
        "two points and the legend"
    );
}

#[test]
fn a_label_keeps_its_colour_and_the_legend_is_below_the_data() {
    let first = blank().series(level("a", 1.0)).series(level("b", 0.0));
    let second = blank().series(level("b", 1.0)).series(level("a", 0.0));
    let panels = [first, second];
    assert_eq!(
        texts(&svg(&panels, 2))
            .iter()
            .filter(|&&text| text == "a")
            .count(),
        1
    );

    let picture = png(&panels, 2);
    let (blue, vermilion) = (picture.find(BLUE), picture.find(VERMILION));
    assert!(
        blue[0].0 < picture.width / 2,
        "`a` is on top in the first panel"
    );
    assert!(
        vermilion[0].0 > picture.width / 2,
        "`b` is on top in the second"
    );
    let mut rows: Vec<usize> = blue.iter().map(|pixel| pixel.1).collect();
    rows.dedup_by(|row, kept| *row - *kept < 5);
    assert!(matches!(rows[..], [_, lowest_data, legend] if legend > lowest_data + 60));
}

#[test]
fn a_long_series_keeps_its_one_peak_in_a_small_file() {
    let value = |i: u32| {
        if i == 654_321 {
            100.0
        } else {
            f64::from(i % 7)
        }
    };
    let points: Vec<_> = (0..1_000_000).map(|i| (f64::from(i), value(i))).collect();
    let (x, y) = {
        let picture = png(&[blank().series(Series::new("", points.clone()))], 1);
        let (x, y) = picture.find(BLUE)[0];
        (x as f64 / picture.width as f64, y)
    };
    assert!(
        (0.6..0.7).contains(&x) && y < 100,
        "the peak is at {x}, {y}"
    );

    let tangle = points
        .iter()
        .map(|&(i, _)| (1e6 * i.sin(), (1.7 * i).cos()))
        .collect();
    let panel = blank().series(Series::new("", points).dashed().markers());
    assert!(svg(&[panel.series(Series::new("", tangle))], 1).len() < 500_000);
}

#[test]
fn nan_breaks_a_line_but_a_zero_on_a_log_axis_does_not() {
    let strokes = |middle: f64| {
        let points = vec![(0., 1.), (1., 2.), (2., middle), (3., 1.), (4., 2.)];
        svg(&[blank().log_y().series(Series::new("", points))], 1)
            .matches("#0072B2")
            .count()
    };
    assert_eq!((strokes(f64::NAN), strokes(0.0)), (2, 1));
}

#[test]
fn extreme_values_draw_on_every_axis() {
    let values = [
        0.0,
        -1.0,
        1.0,
        1.0 + 1e-15,
        1.0 + 1e-12,
        5e-324,
        1e-310,
        f64::MAX,
        f64::MIN,
        f64::NAN,
        f64::INFINITY,
    ];
    for a in values {
        let mut panels = Vec::new();
        for b in values {
            let series = Series::new("s", vec![(a, b), (b, a), (b, a)]).dashed();
            panels.push(blank().series(series.clone()));
            panels.push(blank().log_x().log_y().series(series));
        }
        let svg = svg(&panels, 6);
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a}");
        assert!(svg.len() < 300_000, "{a}");
    }
}

#[test]
fn one_point_is_a_dot_and_none_is_a_note() {
    let with = |points| [blank().log_x().log_y().series(Series::new("", points))];
    assert!(png(&with(vec![(3.0, 1e-9)]), 0).find(BLUE).len() > 30);
    for points in [vec![], vec![(1.0, 0.0), (2.0, 0.0)]] {
        assert_says(&svg(&with(points), 9), &["no values to show on these axes"]);
    }
}

#[test]
fn failures_are_typed() {
    let error = save_panels("plot.pdf", "", &[blank()], 1).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().ends_with(".png or .svg"));
    assert!(matches!(
        save_panels("plot.png", "", &[], 1),
        Err(Error::NothingToDraw)
    ));
    let crowd = save_panels("plot.png", "", &vec![blank(); 1000], 1);
    assert!(matches!(
        crowd,
        Err(Error::TooManyPanels { found: 1000, .. })
    ));
    let error = save_panels("no-such-folder/plot.png", "", &[blank()], 1).unwrap_err();
    assert!(!error.is_bad_input() && error.to_string().starts_with("no-such-folder/plot.png: "));
}
