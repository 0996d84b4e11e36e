"""Five configs of `data/` as a peer wants them: a diagonal linear part and a remainder.

Each is derived by hand, with real transforms for real fields where the peer has them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, ifft, irfft, irfft2, rfft, rfft2

Array = NDArray[Any]
Fields = dict[str, Array]


class Spectral(NamedTuple):
    """`w' = linear·w + remainder(w)` for a flat vector of modes."""

    start: Array
    linear: Array
    remainder: Callable[[Array], Array]
    fields: Callable[[Array], Fields]


class Script(NamedTuple):
    """The parts of an XMDS2 script, whose components are all complex."""

    linear: dict[str, str]
    multiplier: str
    rates: str
    components: Callable[[Fields], Fields] = dict
    fields: Callable[[Fields], Fields] = dict


def wave_numbers(x: Array, is_real: bool = False) -> Array:
    """Those of a first derivative, which is zero on the shortest wave."""
    frequencies = (np.fft.rfftfreq if is_real else np.fft.fftfreq)(len(x), x[1] - x[0])
    frequencies[len(x) // 2] = 0
    return 2 * np.pi * frequencies


def convection(u: Array, linear: Array, slope: Array) -> Spectral:
    return Spectral(
        rfft(u), linear, lambda w: slope * rfft(irfft(w) ** 2), lambda w: {"u": irfft(w)}
    )


def kdv(axes: list[Array], start: Fields) -> Spectral:
    k = wave_numbers(axes[0], is_real=True)
    return convection(start["u"], 1j * k**3, -3j * k)


def kuramoto_sivashinsky(axes: list[Array], start: Fields) -> Spectral:
    k = 2 * np.pi * np.fft.rfftfreq(len(axes[0]), axes[0][1] - axes[0][0])
    return convection(start["u"], k**2 - k**4, -0.5j * k)


def kp(axes: list[Array], start: Fields) -> Spectral:
    kx, ky = np.meshgrid(wave_numbers(axes[0], is_real=True), wave_numbers(axes[1]))
    linear = 1j * kx**3 + 3j * ky**2 / np.where(kx == 0, np.inf, kx)
    slope = -3j * kx.ravel()

    def field(w: Array) -> Array:
        return np.asarray(irfft2(w.reshape(kx.shape)))

    return Spectral(
        rfft2(start["u"]).ravel(),
        linear.ravel(),
        lambda w: slope * rfft2(field(w) ** 2).ravel(),
        lambda w: {"u": field(w)},
    )


def to_characteristics(fields: Fields) -> Fields:
    return {"E": fields["E"], "a": fields["n"] + fields["v"], "b": fields["n"] - fields["v"]}


def from_characteristics(parts: Fields) -> Fields:
    return {"E": parts["E"], "n": (parts["a"] + parts["b"]) / 2, "v": (parts["a"] - parts["b"]) / 2}


def zakharov(axes: list[Array], start: Fields) -> Spectral:
    k, slope = wave_numbers(axes[0]), 1j * wave_numbers(axes[0], is_real=True)
    parts, first, second = to_characteristics(start), len(k), len(k) + len(slope)

    def remainder(w: Array) -> Array:
        envelope, twice_density = ifft(w[:first]), irfft(w[first:second] + w[second:])
        force = slope * rfft(envelope.real**2 + envelope.imag**2)
        return np.concatenate([-0.5j * fft(twice_density * envelope), -force, force])

    def fields(w: Array) -> Fields:
        a, b = irfft(w[first:second]), irfft(w[second:])
        return from_characteristics({"E": ifft(w[:first]), "a": a, "b": b})

    modes = np.concatenate([fft(parts["E"]), rfft(parts["a"]), rfft(parts["b"])])
    return Spectral(modes, np.concatenate([-1j * k**2, -slope, slope]), remainder, fields)


def spinor(axes: list[Array], start: Fields) -> Spectral:
    trap = axes[0] ** 2 / 2

    def remainder(w: Array) -> Array:
        a, b, c = u = ifft(w.reshape(3, -1))
        densities = u.real**2 + u.imag**2
        common, along = trap + 20 * densities.sum(axis=0), -2 * (densities[0] - densities[2])
        across = -2 * (a.conj() * b + b.conj() * c)
        rates = [
            (common + along) * a + across.conj() * b,
            common * b + across * a + across.conj() * c,
            (common - along) * c + across * b,
        ]
        return np.asarray(-1j * fft(rates).ravel())

    return Spectral(
        fft([start[name] for name in "abc"]).ravel(),
        np.tile(-0.5j * wave_numbers(axes[0]) ** 2, 3),
        remainder,
        lambda w: dict(zip("abc", ifft(w.reshape(3, -1)), strict=True)),
    )


CONVECTION_RATE = "du_dt = Lu[u] + D[u*u];"
ZAKHAROV_RATES = """dE_dt = LE[E] - 0.5*i*(a + b).Re()*E;
da_dt = La[a] - D[mod2(E)]; db_dt = Lb[b] + D[mod2(E)];"""
SPINOR_RATES = """real common = x*x/2 + 20*(mod2(a) + mod2(b) + mod2(c));
real along = -2*(mod2(a) - mod2(c)); complex across = -2*(conj(a)*b + conj(b)*c);
da_dt = La[a] - i*((common + along)*a + conj(across)*b);
db_dt = Lb[b] - i*(common*b + across*a + conj(across)*c);
dc_dt = Lc[c] - i*((common - along)*c + across*b);"""
# The lump reaches the shortest waves, so all solvers must treat those alike.
KX, KY = (f"(fabs(k{axis}*_d{axis}) > 3.14 ? 0 : k{axis})" for axis in "xy")
KP_SYMBOL = f"i*(pow({KX}, 3) + ({KX} == 0 ? 0 : 3*pow({KY}, 2)/{KX}))"

PROBLEMS = {
    "kdv-solitons": (kdv, Script({"u": "i*kx*kx*kx"}, "-3*i*kx", CONVECTION_RATE)),
    "zakharov": (
        zakharov,
        Script(
            {"E": "-i*kx*kx", "a": "-i*kx", "b": "i*kx"},
            "i*kx",
            ZAKHAROV_RATES,
            to_characteristics,
            from_characteristics,
        ),
    ),
    "spinor": (spinor, Script(dict.fromkeys("abc", "-0.5*i*kx*kx"), "", SPINOR_RATES)),
    "kuramoto-sivashinsky": (
        kuramoto_sivashinsky,
        # Round-off would seed an imaginary part, which grows unless the remainder ignores it.
        Script({"u": "kx*kx*(1 - kx*kx)"}, "-0.5*i*kx", "du_dt = Lu[u] + D[u.Re()*u.Re()];"),
    ),
    "kp-lump": (kp, Script({"u": KP_SYMBOL}, f"-3*i*{KX}", CONVECTION_RATE)),
}
