//! Writes or extends a trajectory with known values, for the tests of other viewers.
//!
//! `sample_writer FILE STEPS SAVE_EVERY DEFLATE_LEVEL NX [NY [NZ]]`, where level 0 means raw.
//!
//! Step `n` has `t = n/8`, `q = t + x + 10 y + 100 z` and `p = -2 q`. The axes start at -1, 2 and 3
//! with spacings 1/2, 1/4 and 2. The program prints the time it spent in the writer.

use hamkrylov_trajectory::{Checkpoint, Error, Header, Part, Row, Sink, Writer};
use std::time::{Duration, Instant};

const USAGE: &str = "usage: sample_writer FILE STEPS SAVE_EVERY DEFLATE_LEVEL NX [NY [NZ]]";
/// The origin, the spacing and the weight in `q` of each axis.
const AXES: [[f64; 3]; 3] = [[-1.0, 0.5, 1.0], [2.0, 0.25, 10.0], [3.0, 2.0, 100.0]];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or(USAGE)?;
    let numbers = arguments
        .map(|word| word.parse())
        .collect::<Result<Vec<u64>, _>>()?;
    let [steps, save_every, level, ref lengths @ ..] = numbers[..] else {
        return Err(USAGE.into());
    };

    let mut header = Header::new(Vec::new());
    let mut profile = vec![0.0];
    for (&length, [origin, spacing, weight]) in lengths.iter().zip(AXES) {
        let axis: Vec<_> = (0..length)
            .map(|index| origin + spacing * index as f64)
            .collect();
        profile = axis
            .iter()
            .flat_map(|x| profile.iter().map(move |q| q + weight * x))
            .collect();
        header.axes.push(axis);
    }
    header.invariants = vec!["mass".into()];
    header.config = format!("(problem: \"échantillon\", steps: {steps})");
    header.compression = Some(u8::try_from(level)?).filter(|&level| level > 0);
    header.expected_steps = Some(steps);
    header.expected_frames = Some(steps / save_every.max(1) + 1);

    let mut last_checkpoint = Instant::now();
    let (mut writer, first) = match Writer::resume(&path) {
        Err(Error::NotFound { .. }) => (Writer::create(&path, &header, false)?, 0),
        resumed => {
            let resumed = resumed?;
            let first = resumed.checkpoint().steps + 1;
            let mut writer = resumed.into_writer()?;
            writer.set_config(&header.config)?;
            (writer, first)
        }
    };
    let mut writing = last_checkpoint.elapsed();
    let (mut q, mut p) = (profile.clone(), profile.clone());
    for step in first..=steps {
        let time = step as f64 / 8.0;
        for ((q, p), offset) in q.iter_mut().zip(&mut p).zip(&profile) {
            *q = time + offset;
            *p = -2.0 * *q;
        }
        let mut state = |sink: &mut Sink<'_>| {
            sink.write(Part::Q, 0, &q)?;
            sink.write(Part::P, 0, &p)
        };
        let start = Instant::now();
        let row = Row {
            time,
            energy: 5.0 + time,
            energy_drift: time / 5.0,
            step_size: 0.125,
            krylov_dim: step % 7,
            products: 3 * step,
        };
        writer.push_row(&row, &[2.0 - time])?;
        if step.is_multiple_of(save_every) {
            writer.write_frame(time, &mut state)?;
        }
        if step == 0 || step == steps || start - last_checkpoint > Duration::from_secs(1) {
            let checkpoint = Checkpoint {
                time,
                steps: step,
                ..Checkpoint::default()
            };
            writer.checkpoint(&checkpoint, &mut |_, sink| state(sink))?;
            last_checkpoint = Instant::now();
        }
        writing += start.elapsed();
    }
    let start = Instant::now();
    writer.finish()?;
    println!(
        "{:.4} s in the writer",
        (writing + start.elapsed()).as_secs_f64()
    );
    Ok(())
}
