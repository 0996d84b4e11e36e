//! What a wave or a Schrödinger equation cannot say either works, or points to `equation: "fields"`.

use crate::configured::*;
use crate::support::assert_close;

const LINE: &str = r#"grid: [(points: 16, lower: -3, upper: 3)], step: 0.01, t_end: 0.5"#;

#[test]
fn foreign_terms_point_to_fields() {
    for (equation, fields) in [
        ("schrodinger", r#"source: "sin(x)""#),
        ("schrodinger", r#"damping: "0.1*rho""#),
        ("schrodinger", r#"spatial_potential: "abs(u)""#),
        ("schrodinger", r#"spatial_potential: "1i*x""#),
        ("schrodinger", r#"potential: "q^2""#),
        ("schrodinger", r#"potential: "rho*integral(rho)""#),
        ("schrodinger", r#"dispersion: "k^2 - 1i*k^4""#),
        ("schrodinger", r#"components: 2, damping: [0.1, 0.2]"#),
        ("schrodinger", r#"components: 2, alpha: [-0.5, -1]"#),
        (
            "schrodinger",
            r#"components: 2, dispersion: ["k^2", "k^4"]"#,
        ),
        ("wave", r#"damping: "q^2 - 1""#),
        ("wave", r#"source: "dx(q)""#),
        ("wave", r#"speed: "1 + q""#),
        ("wave", r#"speed: "1 + t""#),
        ("wave", r#"speed: "2 + sin(x)", derivatives: "spectral""#),
        ("wave", r#"components: 2, speed: [1, 2]"#),
        ("wave", r#"components: 2, source: ["q2", 0]"#),
        ("wave", r#"rotation: 1"#),
    ] {
        let fields = format!(r#"equation: "{equation}", {LINE}, {fields}"#);
        assert_refused(&fields, r#"equation: "fields""#);
    }
}

#[test]
fn each_component_may_have_its_own_potential_and_source() {
    for (equation, field, values) in [
        (
            "schrodinger",
            "spatial_potential",
            [r#""x^2/2""#, r#""cos(x - t)""#],
        ),
        ("schrodinger", "spatial_potential", ["1", "-2"]),
        ("wave", "spatial_potential", [r#""1 + x^2""#, "3"]),
        ("wave", "source", [r#""sin(t)*cos(x)""#, r#""x^2""#]),
    ] {
        let run = |value: &str| {
            let start = r#"q: "exp(-x^2)", stepper: "split8""#;
            finished(&format!(
                r#"equation: "{equation}", {LINE}, {start}, {field}: {value}"#
            ))
            .0
        };
        let both = run(&format!("[{}], components: 2", values.join(", ")));
        let [first, second] = values.map(|value| run(value).state().to_vec());
        let apart = [&first[..16], &second[..16], &first[16..], &second[16..]].concat();
        assert_close(both.state(), &apart, 1e-11, (equation, field));
    }
}
