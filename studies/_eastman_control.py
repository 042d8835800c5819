"""Ricker's (1996) loops for the Tennessee Eastman plant, and Downs and Vogel's (1993) numbered disturbances."""

import numpy as np
from pyomo.environ import ConcreteModel, Expr_if, Param

import plantopt as po

# Table 2, loops 1 to 7: each flow's valve and gain. With so short an integral time they are integral controllers.
FLOWS = {
    "A_feed": ("A_valve", 0.01),
    "D_feed": ("D_valve", 1.6e-6),
    "E_feed": ("E_valve", 1.8e-6),
    "AC_feed": ("AC_valve", 0.003),
    "purge": ("purge_valve", 0.01),
    "separator_liquid": ("separator_valve", 4e-4),
    "product": ("product_valve", 4e-4),
}
FLOW_RESET, LEAST_R4 = 0.001, 0.084  # min; kscmh for each unit of the production index
MOST_R1 = 0.01017  # chosen: what the A valve passes wide open, so that loop 14 stops there
# A feed valve that is further open, in %, caps the production. His run without the A feed shows that this one does not.
CAPPED_FROM, CAPPING = 50.0, ("D_feed", "E_feed", "AC_feed")
_NO_CAP = 1000.0
WATER_GAIN, WATER_ENDS = 0.1, {"little_water": 5.0, "much_water": 95.0}  # where loop 19 acts, in % of the valve

STEPS = {
    1: {"A_in_AC": -3.0},
    2: {"A_in_AC": -0.243719, "B_in_AC": 0.5},
    3: {"D_feed_T": 5.0},
    4: {"reactor_water_in": 5.0},
    5: {"condenser_water_in": 5.0},
    6: {"A_supply": -1.0},
    7: {"AC_supply": -0.2},
}
# The greatest move either way, or a pulse's height; then the mean hours between knots, and their greatest deviation.
RANDOM = {
    8: {"A_in_AC": (3.0, 0.5, 0.2), "B_in_AC": (0.3, 1.0, 0.7)},
    9: {"D_feed_T": (10.0, 0.5, 0.25)},
    10: {"AC_feed_T": (10.0, 1.0, 0.7)},
    11: {"reactor_water_in": (10.0, 0.25, 0.15)},
    12: {"condenser_water_in": (10.0, 0.25, 0.15)},
    13: {"G_activity": (0.25, 2.0, 1.0), "H_activity": (0.25, 2.0, 1.0)},
    16: {"steam_transfer": (0.25, 0.5, 0.4)},
}
PULSES = {
    17: {"reactor_transfer": (-0.35, 2.0, 1.5)},
    18: {"condenser_transfer": (-0.25, 3.0, 2.0)},
    20: {"effluent_conductance": (-0.25, 2.0, 1.5)},
}
STICKING = {14: ["reactor_water"], 15: ["condenser_water"]}
STICKING[19] = ["recycle_valve", "separator_valve", "product_valve", "steam_valve"]
STICKING_BAND = 2.0  # %
PULSE_END = 6.0  # min
_SHARES = np.linspace(0, 1, 5)  # a curve is four ramps, which miss it by under 4 % of its height
_CUBIC, _SQUARE = np.diff(3 * _SHARES**2 - 2 * _SHARES**3), np.diff(_SHARES**2)


def disturbance(number: int, time: float = 60.0, until: float = 3000.0, seed: int = 0) -> list[po.Step]:
    """The changes of a run for one of the disturbances IDV 1 to 20.

    Parameters
    ----------
    number : int
        From 1 to 20.
    time, until : float
        When it starts, and when the run ends, in minutes.
    seed : int
        Of the random ones. Their numbers are not those of Downs and Vogel's generator.

    Returns
    -------
    list of Step, Ramp and Stiction
        For the ``changes`` of a run.

    Raises
    ------
    InputError
        If there is no such disturbance.

    Examples
    --------
    >>> from plantopt.studies.tennessee_eastman import disturbance
    >>> disturbance(4)
    [Step(name='reactor_water_in', by=5.0, to=None, time=60.0)]
    """
    if number in STEPS:
        return [po.Step(name, by, time=time) for name, by in STEPS[number].items()]
    if number in STICKING:
        return [po.Stiction(name, STICKING_BAND, time=time) for name in STICKING[number]]
    if number not in RANDOM | PULSES:
        raise po.InputError(f"There is no IDV {number}. They are 1 to 20.")
    random, ramps = np.random.default_rng(seed), []
    for name, (size, hours, spread) in (RANDOM | PULSES)[number].items():
        now, last = time, 0.0
        while now < until:
            length = 60 * random.uniform(hours - spread, hours + spread)
            if number in RANDOM:
                knot = random.uniform(-size, size)
                ramps += _curve(name, (knot - last) * _CUBIC, now, length)
                now, last = now + length, knot
            else:
                ramps += _curve(name, size * _SQUARE, now, length) + _curve(
                    name, -size * _CUBIC, now + length, PULSE_END
                )
                now += length + PULSE_END
    return [each for each in ramps if each.time < until]


def _curve(name: str, moves: np.ndarray, time: float, length: float) -> list[po.Step]:
    # Rounded, so that each ramp starts exactly where the one before it ends.
    times = (np.round(64 * (time + length * _SHARES)) / 64).tolist()
    return [po.Ramp(name, float(by), time=times[k], over=times[k + 1] - times[k]) for k, by in enumerate(moves)]


def with_ratio_stations(state: po.State) -> po.Plant:
    """The same model with Ricker's arithmetic: what his outer loops move, and each flow less its setpoint.

    Parameters
    ----------
    state : State
        Of ``tennessee-eastman``. The production index is 100 there.

    Returns
    -------
    Plant
        Its further disturbances are ``rate``, ``trim`` and ``cut``, whose sum is the production index up to his cap,
        the ratios ``r1``, ``r14``, ``r5``, ``r6`` and ``r7``, and ``Eadj``. Its measurements gain ``yA``
        and ``yAC``.

    Examples
    --------
    >>> import plantopt as po
    >>> from plantopt.studies.tennessee_eastman import with_ratio_stations
    >>> stations = with_ratio_stations(po.simulate(po.load("tennessee-eastman")))
    >>> round(po.simulate(stations)["yAC"])
    51
    """
    plant, c = state.plant, ConcreteModel()
    r1, r2, r3, r4, r5, r6, r7 = (state[name] / 100 for name in FLOWS)
    starts = {"rate": 100.0, "trim": 0.0, "cut": 0.0, "Eadj": 0.0}
    starts |= {"r1": r1, "r14": r1 + r4, "r5": r5, "r6": r6, "r7": r7}
    for name, start in starts.items():
        c.add_component(name, Param(initialize=start, mutable=True))
    y = {name: each.expression for name, each in plant.measurements.items()}
    Fp, least = c.rate + c.trim + c.cut, min(LEAST_R4, r4)
    mixed = Expr_if(IF=c.r14 - c.r1 >= least, THEN=c.r14 - c.r1, ELSE=least)
    every = c.r1, r2 - 32 * c.Eadj / Fp, r3 + 46 * c.Eadj / Fp, mixed, c.r5, c.r6, c.r7
    ratios = dict(zip(FLOWS, every, strict=True))
    for name in CAPPING:
        opening = plant.model.position[FLOWS[name][0]]
        cap = Expr_if(IF=opening >= CAPPED_FROM, THEN=100 * y[name] / opening / ratios[name], ELSE=_NO_CAP)
        Fp = Expr_if(IF=cap <= Fp, THEN=cap, ELSE=Fp)
    computed = {f"{name}_excess": y[name] - ratio * Fp for name, ratio in ratios.items()}
    computed |= {"yA": 100 * y["A_in_feed"] / (y["A_in_feed"] + y["C_in_feed"]), "yAC": y["A_in_feed"] + y["C_in_feed"]}
    return po.Plant(
        plant.model,
        name=plant.name,
        cost=plant.objectives["cost"],
        cost_unit=plant.cost_unit,
        inputs=plant.inputs,
        disturbances={**plant.disturbances, **{name: po.Disturbance(c.component(name)) for name in starts}},
        measurements={**plant.measurements, **computed, "level_gap": y["separator_level"] - y["stripper_level"]},
        throughput=plant.throughput,
    )


def ricker_loops(is_sampled: bool = True) -> list[po.Loop | po.Manual | po.Selector]:
    """The 19 loops of Ricker's table 2, for a plant `with_ratio_stations`.

    Parameters
    ----------
    is_sampled : bool
        If False, an analyser is a dead time of one and a half samples, which runs ten times as fast.

    Returns
    -------
    list of Loop, Manual and Selector
        For a run.

    Examples
    --------
    >>> from plantopt.studies.tennessee_eastman import ricker_loops
    >>> ricker_loops()[0].manipulated
    'A_valve'
    """

    def analysed(measured: str, moved: str, gain: float, reset: float, period: float, most: float | None) -> po.Loop:
        late, held = (period, period) if is_sampled else (1.5 * period, 0.0)
        limits = None if most is None else (0.0, most)
        return po.Loop(measured, moved, gain, reset, dead_time=late, sample_time=held, limits=limits)

    opening, shutting = (
        po.Loop("condenser_water", "recycle_valve", WATER_GAIN, 1.0, setpoint=end, name=name)
        for name, end in WATER_ENDS.items()
    )
    return [
        *(po.Loop(f"{name}_excess", valve, gain, FLOW_RESET) for name, (valve, gain) in FLOWS.items()),
        po.Loop("product", "trim", 2.0, 400, limits=(-10, 10)),
        po.Loop("stripper_level", "r7", -2e-4, 200),
        po.Loop("level_gap", "r6", -1e-3, 200),
        po.Manual("separator_level"),
        po.Loop("reactor_level", "separator_T", 0.8, 60),
        po.Loop("reactor_pressure", "r5", -1e-4, 20, limits=(0, 0.01)),
        analysed("G_in_product", "Eadj", -0.4, 100, 15, None),
        analysed("yA", "r1", 2e-4, 60, 6, MOST_R1),
        analysed("yAC", "r14", 3e-4, 120, 6, None),
        po.Loop("reactor_T", "reactor_water", -8.0, 7.5),
        po.Loop("separator_T", "condenser_water", -4.0, 15),
        # Its 2e-6 and 0.001 min, with the same integral action and a switch that an integrator can resolve.
        po.Loop("reactor_pressure", "cut", 2e-3, 1.0, limits=(None, 0), setpoint=2950, name="override"),
        # Loop 19. Its 1e-6 and 1e-5 min are taken in the same way.
        po.Selector("max", [po.Selector("min", [shutting]), opening]),
    ]
