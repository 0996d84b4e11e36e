use std::fs::File;
use std::path::{Path, PathBuf};

use hamkrylov_plot::{Error, Figure, Quantity, Series};
use hamkrylov_trajectory::{Checkpoint, Header, Part, Row, Sink, Writer};
use tempfile::{TempDir, tempdir};

use crate::{Picture, Rgb, assert_says};

/// The colour of values that are not finite.
const GREY: Rgb = [200, 200, 200];

/// A run on the unit cube with `q(t, [x, y, z])`, p = 1 - q and a drift of -1e-12 |t|.
fn write_run(
    path: PathBuf,
    shape: &[usize],
    times: &[f64],
    q: impl Fn(f64, [f64; 3]) -> f64,
) -> PathBuf {
    let axis = |&n: &usize| (0..n).map(|i| i as f64 / (n - 1).max(1) as f64).collect();
    let header = Header::new(shape.iter().map(axis).collect());
    let position = |mut index: usize| {
        let mut at = [0.0; 3];
        for (coordinate, axis) in at.iter_mut().zip(&header.axes) {
            *coordinate = axis[index % axis.len()];
            index /= axis.len();
        }
        at
    };
    let state = |time: f64, sink: &mut Sink<'_>| {
        let q: Vec<f64> = (0..header.points())
            .map(|index| q(time, position(index)))
            .collect();
        sink.write(Part::Q, 0, &q)?;
        sink.write(Part::P, 0, &q.iter().map(|q| 1.0 - q).collect::<Vec<_>>())
    };
    let mut writer = Writer::create(&path, &header, false).unwrap();
    for &time in times {
        let row = Row {
            time,
            energy_drift: -1e-12 * time.abs(),
            ..Row::default()
        };
        writer.push_row(&row, &[]).unwrap();
        writer
            .write_frame(time, &mut |sink| state(time, sink))
            .unwrap();
    }
    writer
        .checkpoint(&Checkpoint::default(), &mut |_, sink| state(0.0, sink))
        .unwrap();
    writer.finish().unwrap();
    path
}

fn figure(shape: &[usize], times: &[f64], q: impl Fn(f64, [f64; 3]) -> f64) -> (Figure, TempDir) {
    let folder = tempdir().unwrap();
    let path = write_run(folder.path().join("run.h5"), shape, times, q);
    (Figure::open(&[path]).unwrap(), folder)
}

/// A figure as PNG and SVG. The SVG tells where the heat maps lie in the PNG.
struct Drawn {
    picture: Picture,
    svg: String,
}

impl Drawn {
    fn of(figure: &Figure) -> Self {
        let folder = tempdir().unwrap();
        let [png, svg] = ["f.png", "f.svg"].map(|name| folder.path().join(name));
        figure.save(&png).and_then(|()| figure.save(&svg)).unwrap();
        Self {
            picture: Picture::open(&png),
            svg: std::fs::read_to_string(svg).unwrap(),
        }
    }

    /// The colour of a heat map at fractions of the way from its lower left corner.
    fn at(&self, map: usize, across: f64, up: f64) -> Rgb {
        let element = self.svg.split("<image").nth(map + 1).unwrap();
        let mut numbers = element.split('"').skip(1).step_by(2);
        let [x, y, width, height] =
            [(); 4].map(|()| numbers.next().unwrap().parse::<f64>().unwrap() / 4.0);
        let (x, y) = (x + across * width, y + (1.0 - up) * height);
        self.picture.pixels[y as usize * self.picture.width + x as usize]
    }
}

fn colour_scale_ends() -> [Rgb; 2] {
    [0, 199].map(|level| colorous::VIRIDIS.eval_rational(level, 200).as_array())
}

fn gif_frames(figure: &Figure, folder: &Path) -> Vec<Vec<u8>> {
    let path = folder.join("f.gif");
    figure.save_animation(&path).unwrap();
    let decoder = gif::Decoder::new(File::open(path).unwrap()).unwrap();
    decoder
        .into_iter()
        .map(|frame| frame.unwrap().buffer.into_owned())
        .collect()
}

#[test]
fn uneven_frames_lie_at_their_times_in_both_directions() {
    let [low, high] = colour_scale_ends();
    for sign in [1.0, -1.0] {
        let times = [0.0, 1.0, 2.0, 10.0].map(|t| sign * t);
        let (figure, _folder) = figure(&[32], &times, |t, [x, ..]| {
            f64::from(t.abs() == 2.0 && x > 0.5)
        });
        let drawn = Drawn::of(&figure);
        let at = |t: f64, x| drawn.at(0, if sign > 0.0 { t / 10.0 } else { 1.0 - t / 10.0 }, x);
        assert_eq!(
            [1.4, 1.6, 5.9, 6.1].map(|t| at(t, 0.8)),
            [low, high, high, low]
        );
        assert_eq!(at(3.0, 0.2), low);
        assert_says(
            &drawn.svg,
            &["time t", "x", "q", "energy drift", "run", "1e-12"],
        );
    }
}

#[test]
fn quantities_and_the_mean() {
    let [low, high] = colour_scale_ends();
    let (figure, _folder) = figure(&[32], &[0.0, 1.0], |t, [x, ..]| {
        2000.0 * t + 4.0 * f64::from(x > 0.5)
    });
    let corners = |drawn: &Drawn| {
        [(0.1, 0.1), (0.1, 0.9), (0.9, 0.1), (0.9, 0.9)].map(|(t, x)| drawn.at(0, t, x))
    };
    assert_eq!(corners(&Drawn::of(&figure)), [low, low, high, high]);

    let figure = figure.subtract_mean(true);
    let drawn = Drawn::of(&figure);
    assert_eq!(corners(&drawn), [low, high, low, high]);
    assert_says(&drawn.svg, &["q − spatial mean"]);

    let figure = figure.quantity(Quantity::P);
    assert_eq!(corners(&Drawn::of(&figure)), [high, low, high, low]);

    // The largest modulus is hypot(2004, 2003) = 2833.
    let drawn = Drawn::of(&figure.quantity(Quantity::Modulus).subtract_mean(false));
    assert_says(&drawn.svg, &["|q + ip|", "2500"]);
}

#[test]
fn snapshots_have_x_across_and_y_up_and_cut_the_middle_of_z() {
    let [low, high] = colour_scale_ends();
    let times: Vec<f64> = (0..=50).map(|step| 0.1 * f64::from(step)).collect();
    for (shape, slice, caption) in [
        (&[12, 8][..], 0.0, "t = 3"),
        (&[12, 8, 5], 0.5, "t = 3,  z = 0.5"),
    ] {
        let spot = |t, [x, y, z]: [f64; 3]| f64::from(t > 4.9 && x > 0.5 && y < 0.5 && z == slice);
        let (figure, _folder) = figure(shape, &times, spot);
        let drawn = Drawn::of(&figure);
        let corners = [(0.9, 0.1), (0.1, 0.1), (0.9, 0.9)].map(|(x, y)| drawn.at(5, x, y));
        assert_eq!(corners, [high, low, low]);
        assert_eq!(drawn.at(4, 0.9, 0.1), low);
        assert_says(&drawn.svg, &[caption, "x", "y"]);
    }
}

#[test]
fn tiny_and_broken_runs_draw() {
    for shape in [&[1][..], &[1, 1], &[2, 1, 1]] {
        let (figure, folder) = figure(shape, &[0.0], |_, _| f64::NAN);
        assert_eq!(Drawn::of(&figure).at(0, 0.5, 0.5), GREY);
        assert_eq!(gif_frames(&figure, folder.path()).len(), 1);
    }
}

#[test]
fn the_svg_of_a_full_size_run_is_small() {
    let times: Vec<f64> = (0..1000).map(f64::from).collect();
    let (figure, _folder) = figure(&[512], &times, |t, [x, ..]| (20.0 * x + 0.02 * t).sin());
    assert!(Drawn::of(&figure).svg.len() < 500_000);
}

#[test]
fn every_drift_is_named() {
    let folders = [(); 2].map(|()| tempdir().unwrap());
    let paths = [0, 1].map(|i| {
        write_run(
            folders[i].path().join("run.h5"),
            &[4],
            &[0.0, 1.0],
            |t, _| t,
        )
    });
    let extra = Series::new("extra", vec![(0.0, -1e-4), (1.0, -1e-3)]);
    let figure = Figure::open(&paths)
        .unwrap()
        .title("Two runs")
        .with_drift(extra);
    let expected = [
        "Two runs",
        paths[1].to_str().unwrap(),
        "extra",
        "1e-4",
        "1e-12",
    ];
    assert_says(&Drawn::of(&figure).svg, &expected);

    let figure = figure.labels(["one", "two"]);
    assert_says(&Drawn::of(&figure).svg, &["one", "two"]);
    let result = figure.labels(["one"]).save(folders[0].path().join("f.png"));
    assert!(matches!(
        result,
        Err(Error::LabelCount {
            labels: 1,
            files: 2,
            ..
        })
    ));
}

#[test]
fn animations_follow_the_run_on_one_scale() {
    let times: Vec<f64> = (0..150).map(f64::from).collect();
    let (line, folder) = figure(&[16], &times, |t, [x, ..]| t * x);
    let frames = gif_frames(&line, folder.path());
    assert_eq!(frames.len(), 100);
    assert_ne!(frames[0], frames[99]);

    let (plane, folder) = figure(&[4, 4], &[0.0, -1.0, -2.0], |t, _| t);
    let frames = gif_frames(&plane, folder.path());
    let fills =
        |frame: &[u8], level| frame.iter().filter(|&&index| index == level).count() > 200_000;
    assert!(fills(&frames[0], 199) && fills(&frames[2], 0));
}

#[test]
fn failures_are_typed() {
    let (empty, folder) = figure(&[4], &[], |_, _| 0.0);
    assert!(matches!(
        empty.save(folder.path().join("f.png")),
        Err(Error::NoField { .. })
    ));
    assert!(matches!(
        empty.save("f.gif"),
        Err(Error::UnknownFormat { .. })
    ));
    assert!(matches!(
        empty.save_animation("f.png"),
        Err(Error::UnknownFormat { .. })
    ));
    assert!(matches!(
        Figure::open(&[] as &[&str]),
        Err(Error::NothingToDraw)
    ));
    let missing = Figure::open(&["no-such-run.h5"]).unwrap_err();
    assert!(missing.is_bad_input() && missing.to_string().contains("no-such-run.h5"));
}
