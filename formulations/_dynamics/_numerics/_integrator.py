"""IDAS over stretches of any length, in which the commands are constant or ramp."""

from __future__ import annotations

from contextlib import redirect_stderr
from dataclasses import dataclass
from io import StringIO

import casadi as ca
import numpy as np

from plantopt.formulations._dynamics._numerics._dae import Dae, scales
from plantopt.formulations._dynamics._numerics._stretch import Stretch
from plantopt.solvers._arrays import Floats, Ints, Mask

SAMPLES = 150  # in each stretch
_SLACK = 100  # on the tolerance of unknowns whose errors are not controlled, in IDAS's Newton steps
_LEAST_STRIDE = 1e-6  # of a step in the commands; a quarter is tried after each failure, down to this
_NEWTON_STEPS = 25  # from a near start it takes a handful, so any more are better spent on a shorter stride
_SOLVED, _DIVERGED = 1e-11, 1e3  # scaled residuals: IDAS must find nothing to mend at its start


@dataclass(frozen=True, eq=False)
class Samples:
    """A column of ``x``, ``z`` and ``u`` for each of the ``times``."""

    times: Floats
    x: Floats
    z: Floats
    u: Floats

    @classmethod
    def at(cls, time: float, x: Floats, z: Floats, u: Floats) -> Samples:
        return cls(np.array([time]), x[:, None], z[:, None], u[:, None])

    @classmethod
    def joined(cls, parts: list[Samples]) -> Samples:
        return cls(*(np.hstack([getattr(part, name) for part in parts]) for name in ("times", "x", "z", "u")))

    def __getitem__(self, chosen: Mask | Ints | slice) -> Samples:
        return Samples(self.times[chosen], self.x[:, chosen], self.z[:, chosen], self.u[:, chosen])

    def evaluated(self, function: ca.Function) -> Floats:
        """A function of a DAE's arguments, with a row for each of its entries and a column for each time."""
        result = np.zeros((len(self.times), function.nnz_out(0)))
        buffer, run = function.buffer()
        # One time after another: CasADi takes far longer to build a function of them all.
        given = [np.ascontiguousarray(each.T, dtype=float) for each in (self.x, self.z, self.u)]
        for *arguments, row in zip(*given, result, strict=True):
            _point_at(buffer, arguments, [row])
            run()
        return result.T


def _point_at(buffer: ca.FunctionBuffer, arguments: list[Floats], results: list[Floats]) -> None:
    for position, array in enumerate(arguments):
        if array.size:
            buffer.set_arg(position, array.data)
    for position, array in enumerate(results):
        if array.size:
            buffer.set_res(position, array.data)


def _call(function: ca.Function, arguments: list[Floats], results: list[Floats]) -> ca.FunctionBuffer:
    """Through buffers, since CasADi converts large arrays slowly."""
    buffer, run = function.buffer()
    arguments = [np.ascontiguousarray(each, dtype=float) for each in arguments]
    _point_at(buffer, arguments, results)
    run()
    if buffer.ret():
        raise RuntimeError
    return buffer


class Integrator:
    """Time runs from 0 to 1 in every stretch, so that the Jacobian is derived only once.

    A stretch has ``samples``, evenly spaced or at given shares of it, with at most ``most_steps`` between two.
    ``steps`` adds up the work so far. Each stretch starts with tiny steps, at the cost of a dozen factorisations.
    """

    def __init__(self, dae: Dae, samples: int | Floats = SAMPLES, most_steps: int = 2000) -> None:
        self._shares = np.arange(1, samples + 1) / samples if isinstance(samples, int) else samples
        self._dae, self.samples, self._most_steps, self.steps = dae, len(self._shares), most_steps, 0
        stretch = Stretch(dae)
        (problem, jacobian), self._copied, self._order = stretch.problem(), stretch.copied, stretch.order
        slack = _SLACK if dae.is_near_index_two else 1
        sizes = np.r_[1.0, scales(dae.states), slack * stretch.sizes[self._order]]
        options = {
            "reltol": dae.tolerance,
            "abstolv": (dae.tolerance * sizes).tolist(),
            "suppress_algebraic": dae.is_near_index_two,
            "linear_solver": "csparse",
            "cache": {"jacF": jacobian},  # IDAS's own would differentiate the plant again for each set of loops
            "first_time": 1e-7,  # the first rates are found over this share, which must be short beside any mode
            "max_num_steps": most_steps,
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
        }
        self._idas = ca.integrator("idas", "idas", problem, 0.0, self._shares.tolist(), options)

    def __getstate__(self) -> dict[str, object]:
        """A copy in another process can only `advance`, since the DAE's symbols stay in theirs."""
        return {name: each for name, each in vars(self).items() if name != "_dae"}

    def advance(self, last: Samples, start: float, end: float, commands: Floats) -> Samples | None:
        """From the last of these samples, while the commands move evenly to ``commands``. None if IDAS gives up."""
        x, z, u = last.x[:, -1], last.z[:, -1], last.u[:, -1]
        change, length, size, z = commands - u, end - start, len(z), np.r_[z, x[self._copied]]
        states, unknowns = np.zeros((self.samples, 1 + len(x))), np.zeros((self.samples, len(z)))
        try:
            # SUNDIALS writes its complaints to Python's standard error, and the caller tries a shorter stretch.
            with redirect_stderr(StringIO()):
                buffer = _call(
                    self._idas, [np.r_[0.0, x], z[self._order], np.r_[u, change, length]], [states, unknowns]
                )
        except RuntimeError:
            self.steps += self.samples * self._most_steps // 10
            return None
        self.steps += buffer.stats()["nsteps"]
        if not (np.isfinite(states).all() and np.isfinite(unknowns).all()):
            return None
        times = np.r_[start + length * self._shares[:-1], end]
        return Samples(
            times, states.T[1:], unknowns.T[np.argsort(self._order)[:size]], u[:, None] + change[:, None] * self._shares
        )

    def jump(self, last: Samples, u: Floats) -> Samples | None:
        """The unknowns just after the commands step to ``u``, by continuation. None if there are none."""
        x, z, before = last.x[:, -1], last.z[:, -1], last.u[:, -1]
        done, stride = 0.0, 1.0
        while done < 1:
            share = min(done + stride, 1.0)
            if (found := self._newton(x, z, before + share * (u - before))) is not None:
                z, done, stride = found, share, 2 * stride
            elif (stride := stride / 4) < _LEAST_STRIDE:
                return None
        return Samples.at(float(last.times[-1]), x, z, u)

    def _newton(self, x: Floats, z: Floats, u: Floats) -> Floats | None:
        dae = self._dae
        for _ in range(_NEWTON_STEPS):
            _call(dae.equations, [x, z, u], [np.zeros(0), residuals := np.zeros(len(z))])
            size = np.abs(residuals / dae.residual_scales).max(initial=0.0)
            if size < _SOLVED:
                return z
            if not size < _DIVERGED:
                break
            try:
                z = z - dae.algebraic_solve(dae.jacobian(x, z, u).sparse().tocsr(), residuals[:, None]).ravel()
            except RuntimeError:
                break
        return None
