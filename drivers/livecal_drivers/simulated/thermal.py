"""Brownian motion as it is sampled, without discretisation error.

A plain bead or cantilever follows the exact one-step solution of its Langevin equation
(Nørrelykke & Flyvbjerg, Rev. Sci. Instrum. 81, 075103, appendix A). With filters or hydrodynamics
the same recursion supplies the corner or the peak, and coloured kicks supply the smooth rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from livecal_drivers.simulated.arrays import Reals
from livecal_drivers.simulated.folding import thermal_spectrum
from livecal_drivers.simulated.response import Body, Detector
from livecal_drivers.simulated.shaping import Shape, ShapedNoise, design_shape
from livecal_drivers.simulated.solvers import Banded, SlowDecay, solver


@dataclass(frozen=True, eq=False)
class Recursion:
    """x[j] + a1 x[j-1] + a2 x[j-2] = b0 e[j] + b1 e[j-1], for D = 1."""

    a: tuple[float, float, float]
    b: tuple[float, float]
    start: Reals  # turns three unit normals into stationary x[-1], x[-2] and e[-1]
    shape: Shape | None = None  # colours the kicks e, which are otherwise unit white noise


def _bead(body: Body, rate_hz: float) -> Recursion:
    decay = body.stiffness / rate_hz
    rms = body.stiffness**-0.5  # equipartition
    kick = rms * math.sqrt(-math.expm1(-2 * decay))
    return Recursion((1, -math.exp(-decay), 0), (kick, 0), np.diag([rms, 0, 0]))


def _oscillator_step(angle: float, q: float) -> tuple[Reals, Reals]:
    """Propagator and noise covariance of (x, v), each of unit variance, over ω0 Δt = `angle`.

    Van Loan's matrix exponential treats every damping alike, but overflows on a long step.
    So take a short step and double it.
    """
    doublings = max(0, math.ceil(math.log2(angle * max(1, 1 / q))))
    drift = np.array([[0, 1], [-1, -1 / q]])
    generator = np.block([[-drift, np.diag([0, 1])], [np.zeros((2, 2)), drift.T]])
    exponential = expm(generator * angle / 2**doublings)
    step = exponential[2:, 2:].T
    noise = step @ exponential[:2, 2:] * 2 / q
    for _ in range(doublings):
        step, noise = step @ step, noise + step @ noise @ step.T
    return step, noise


def _oscillator(body: Body, q: float, rate_hz: float) -> Recursion:
    """Eliminating the velocity leaves a recursion in x that needs one random number a sample."""
    angle = 2 * math.pi * body.frequency_hz / rate_hz
    step, noise = _oscillator_step(angle, q)
    carried = np.array([-step[1, 1], step[0, 1]])  # how the previous step's noise enters
    variance = noise[0, 0] + carried @ noise @ carried
    covariance = carried @ noise[:, 0]
    at_zero, at_nyquist = np.sqrt(np.maximum(variance + np.array([2, -2]) * covariance, 0))
    b0, b1 = (at_zero + at_nyquist) / 2, (at_zero - at_nyquist) / 2
    unexplained = math.sqrt(max(step[0, 1] ** 2 + noise[0, 0] - b0**2, 0))
    rms = body.stiffness**-0.5
    start = np.array([[unexplained, step[0, 0], b0], [0, 1, 0], [0, 0, 1 / rms]]) * rms
    return Recursion((1, -np.trace(step), math.exp(-angle / q)), (b0 * rms, b1 * rms), start)


@lru_cache(maxsize=64)
def design_recursion(body: Body, detector: Detector, rate_hz: float, tolerance: float) -> Recursion:
    plain = _oscillator(body, body.q, rate_hz) if body.q else _bead(body, rate_hz)
    if not (body.sphere or body.beam or body.pair) and detector == Detector():
        return plain
    if body.q and body.frequency_hz > detector.stop_hz(rate_hz):
        plain = Recursion((1, 0, 0), (1, 0), np.zeros((3, 3)))  # the peak is filtered out
    poles = np.roots(plain.a)
    spectrum = thermal_spectrum(body, detector, rate_hz)

    def kick_power(cycles: Reals) -> Reals:
        whitening = np.abs(np.exp(2j * np.pi * cycles) - poles[:, None]).prod(axis=0) ** 2
        power: Reals = spectrum(cycles * rate_hz) * whitening * rate_hz / 2
        return power

    # A slow mode outlasts the run-in, so it must start at the size that the filters leave it.
    slow_hz = np.array([body.frequency_hz if body.q and body.q > 0.5 else 0.0])
    start = plain.start * np.abs(detector.transfer(slow_hz))
    return replace(plain, b=(1, 0), start=start, shape=design_shape(kick_power, tolerance))


class ThermalMotion:
    """The position of one bead or mode. It starts in the stationary state."""

    def __init__(
        self,
        recursion: Recursion,
        diffusion: float,
        random: np.random.Generator,
        previous: "ThermalMotion | None" = None,
    ) -> None:
        """Given `previous`, the position carries on from there, as after a change of the trap."""
        scale = math.sqrt(diffusion)
        self._b0, self._b1 = recursion.b[0] * scale, recursion.b[1] * scale
        self._kicks: Callable[[int], Reals] = random.standard_normal
        if recursion.shape:
            self._kicks = ShapedNoise(recursion.shape, random)
        last, before, self._last_kick = recursion.start @ random.standard_normal(3)
        recent = previous._solver.recent if previous else np.array([before, last]) * scale
        self._solver: Banded | SlowDecay = solver(recursion.a, recent)
        if recursion.shape and not previous:
            self.add_to(np.zeros(recursion.shape.length))  # ties the position to coloured kicks

    def add_to(self, samples: Reals) -> None:
        if not samples.size:
            return
        kicks = self._kicks(samples.size)
        scaled = kicks * self._b0
        if self._b1:
            scaled[0] += self._b1 * self._last_kick
            scaled[1:] += self._b1 * kicks[:-1]
        self._last_kick = kicks[-1]
        samples += self._solver.solve(scaled)
