"""The kinds of case. Wherever `p(a, b)` stands, the first set takes `a` and the second `b`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from . import artefacts as art
from . import brain
from .sources import Scene

Step = Callable[[Scene], None]
Steps = list[Step]
Pick = Callable[[Any, Any], Any]

UNREADABLE, LOW, BROKEN, CONTINUOUS = "uninterpretable", "low-voltage", "discontinuous", "continuous"
ON_FLAT, ON_LIVE = "suppressed-with-discharges", "continuous-with-discharges"
HIDDEN = (UNREADABLE,)
NEAR_LOW = (BROKEN, CONTINUOUS)  # 15 uV lies between the thresholds of 10 and 20

_QUIET = {"discharge_rate": 0.0, "identical": False}
LIVE = {"pattern": CONTINUOUS, "continuity": 1.0, **_QUIET}
FLAT = {"pattern": "suppressed", "continuity": 0.0, **_QUIET}
FAINT = {"pattern": LOW, **_QUIET}
VARIED = {"pattern": "burst-suppression", **_QUIET}
SAME = {"pattern": "identical-bursts", "discharge_rate": 0.0, "identical": True}
SEIZURE = {"pattern": "seizure"}
NO_EEG = {"pattern": UNREADABLE}


@dataclass(frozen=True)
class Recipe:
    """The brain is kept apart from the artefacts so that it can be measured alone."""

    truth: dict[str, Any]
    brain: Sequence[Step]
    artefacts: Sequence[Step] = ()
    also: Sequence[str] = ()


def do(function: Callable[..., None], *args: Any, **kwargs: Any) -> Steps:
    return [lambda scene: function(scene, *args, **kwargs)]


class Stock:
    """One set's usual brains: two of each sort, so that no sort rests on one recording."""

    def __init__(self, p: Pick) -> None:
        self.live = do(brain.background, *p(("clip18", 42), ("clip08", 46)))
        self.awake = do(brain.background, "adult", *p((30, 1), (36, 0.7)))
        self.low = do(brain.background, "adult", *p((15, 0.6), (14.5, 0.9)))
        self.slow_low = do(brain.background, *p(("clip06", 16), ("clip18", 16.5, 1.4)))
        self.flat = do(brain.suppression, *p(("clip08", 3.2), ("clip18", 3.6)))
        self.flatter = do(brain.suppression, *p(("clip18", 2.4, 0.8), ("clip06", 2.8)))
        self.varied = self.flat + do(brain.bursts, *p(("neonate", 90, 1.8, 6), ("clip06", 75, 2.2, 6.5)))
        self.same = self.flatter + do(
            brain.bursts, *p(("clip06", 100, 1.5, 7, 0.05), ("neonate", 120, 1.7, 6, 0.07))
        )


def recipes(second: bool) -> dict[str, Recipe]:
    def p(a: Any, b: Any) -> Any:
        return b if second else a

    groups = (_backgrounds, _bursts, _discharges, _heart, _ventilator_and_muscle, _equipment)
    return {kind: recipe for group in groups for kind, recipe in group(p, Stock(p)).items()}


def _backgrounds(p: Pick, b: Stock) -> dict[str, Recipe]:
    under = do(brain.background, p("clip08", "clip18"), 12)
    lopsided = b.awake + b.live + do(brain.silence_side, p(1, -1)) + b.flatter
    return {
        "awake": Recipe(LIVE, b.awake, do(art.clean_lead, p("clip16", "mit_early"))),
        "slow_high": Recipe(LIVE, do(brain.background, *p(("clip08", 110, 0.8), ("clip06", 90)))),
        "just_continuous": Recipe(LIVE, do(brain.background, *p(("clip10", 25), ("adult", 24, 1.1)))),
        "drug_beta": Recipe(LIVE, under + do(brain.drug_rhythm, *p((15, 34), (19, 30)))),
        "alpha_coma": Recipe(LIVE, under + do(brain.drug_rhythm, *p((8.6, 38), (10, 28)))),
        "delta_runs": Recipe(LIVE, b.awake + do(brain.delta_runs, *p((75, 1), (95, 1.25)))),
        "one_side_silent": Recipe({"pattern": CONTINUOUS}, lopsided, also=(LOW, BROKEN)),
        "low_fast": Recipe(
            FAINT, do(brain.background, *p(("adult", 13.8), ("clip10", 14.3))), also=(BROKEN,)
        ),
        "low_slow": Recipe(FAINT, b.slow_low, also=NEAR_LOW),
        "suppressed": Recipe(FLAT, b.flat, do(art.clean_lead, p("icare_fast", "clip09"))),
        "suppressed_higher": Recipe(FLAT, do(brain.suppression, "adult", *p((5.5, 0.4), (5.8, 0.5)))),
    }


def _bursts(p: Pick, b: Stock) -> dict[str, Recipe]:
    def on_flat(first: tuple[Any, ...], second: tuple[Any, ...]) -> Steps:
        return b.flatter + do(brain.bursts, *p(first, second))

    attenuated = b.low + do(brain.bursts, *p(("clip18", 115, 2, 6), ("neonate", 130, 2.4, 8)), fixed=False)
    broken = {"pattern": BROKEN}
    return {
        "varied": Recipe(VARIED, b.varied),
        "varied_sparse": Recipe(VARIED, on_flat(("adult", 55, 1.4, 17), ("neonate", 150, 1.6, 20))),
        "varied_long_slow": Recipe(VARIED, on_flat(("clip18", 170, 3.5, 8), ("clip08", 130, 4, 9))),
        "identical": Recipe(SAME, b.same),
        "identical_small": Recipe(SAME, on_flat(("clip10", 32, 1.3, 4.5, 0.04), ("adult", 36, 1.8, 5, 0.06))),
        "identical_large": Recipe(
            SAME, on_flat(("neonate", 320, 2, 14, 0.1), ("clip06", 260, 1.4, 11, 0.08))
        ),
        "discontinuous": Recipe(broken, on_flat(("clip06", 55, 7, 3.2), ("clip18", 60, 6, 3.4))),
        "discontinuous_mild": Recipe(broken, on_flat(("adult", 40, 11, 3), ("adult", 48, 9, 2.6))),
        "burst_attenuation": Recipe(broken, attenuated, also=(LOW,)),
    }


def _discharges(p: Pick, b: Stock) -> dict[str, Recipe]:
    def case(
        pattern: str, base: Steps, wave: tuple[Any, ...], *added: Step, also: Sequence[str] = ()
    ) -> Recipe:
        truth = {"pattern": pattern, "discharge_rate": wave[1]}
        return Recipe(truth, base + do(brain.periodic, *wave), added, also)

    leak = do(art.heart, *p(("clip12", 14, 25), ("mit_late", 16, 160)))
    spike_wave = do(brain.spike_wave_seizures, *p((23, (4.2, 2.9), 130, 70), (26, (3.6, 3), 100, 120)))
    spreading = p(("Fz", 1.5, (8, 3), 190, 65, 0.15), ("Cz", 1.5, (6, 2.2), 170, 50, 0.3))
    focal = p(("T4", 0.9, (7.5, 3), 170, 55, 0.45), ("T5", 0.95, (9, 3.5), 190, 70, 0.35))
    return {
        "gpd_slow_on_flat": case(ON_FLAT, b.flat, p(("clip24", 0.6, 110), ("clip09", 0.55, 60))),
        "gpd_fast_on_flat": case(ON_FLAT, b.flatter, p(("clip04", 1.4, 55, 1.4), ("clip24", 1.6, 85, 1.6))),
        "gpd_and_ecg_on_flat": case(ON_FLAT, b.flat, p(("clip09", 0.9, 65, 1.2), ("clip04", 0.8, 70)), *leak),
        "gpd_on_live": case(ON_LIVE, b.live, p(("clip24", 1.2, 110), ("clip04", 1.3, 105))),
        "gpd_on_awake": case(ON_LIVE, b.awake, p(("clip09", 0.8, 85), ("clip24", 1.8, 95, 1.4))),
        "gpd_on_low": case(ON_LIVE, b.low, p(("clip04", 1.1, 65), ("clip09", 0.9, 60)), also=(ON_FLAT,)),
        "lpd_on_live": case(
            ON_LIVE, b.awake, p(("clip12", 0.9, 150, 1, True), ("clip12", 1.25, 170, 1.2, True, True))
        ),
        "seizure_spike_wave": Recipe(SEIZURE, p(b.live, b.low) + spike_wave, also=(ON_LIVE,)),
        "seizure_evolving": Recipe(SEIZURE, p(b.low, b.live) + do(brain.evolving_seizures, *spreading)),
        "seizure_focal": Recipe(SEIZURE, b.awake + do(brain.evolving_seizures, *focal)),
    }


def _heart(p: Pick, b: Stock) -> dict[str, Recipe]:
    def leak(first: tuple[Any, ...], second: tuple[Any, ...], recorded: bool = True) -> Steps:
        return do(art.heart, *p(first, second), recorded=recorded)

    return {
        "ecg_on_flat": Recipe(FLAT, b.flat, leak(("mit_early", 24, 20), ("icare_fast", 20, -25))),
        "ecg_on_flat_other": Recipe(FLAT, b.flatter, leak(("icare_hum", 12, 150), ("clip14", 32, 40))),
        "ecg_on_live": Recipe(LIVE, b.live, leak(("icare_fast", 42, 35), ("mit_late", 38, 200))),
        "ecg_on_low": Recipe(FAINT, b.low, leak(("clip09", 22, -15), ("icare_hum", 20, 15)), NEAR_LOW),
        "ecg_on_varied": Recipe(VARIED, b.varied, leak(("clip16", 20, 195), ("clip12", 18, -40))),
        "ecg_on_identical": Recipe(SAME, b.same, leak(("icare_fast", 15, -30), ("clip23", 22, 165))),
        "unrecorded_ecg_on_flat": Recipe(
            FLAT, b.flat, leak(("clip14", 18, 10), ("mit_early", 22, 25), False), HIDDEN
        ),
        "unrecorded_ecg_on_live": Recipe(
            LIVE, b.awake, leak(("mit_late", 28, -20), ("clip09", 32, 170), False), HIDDEN
        ),
        "unrecorded_ecg_on_low": Recipe(
            FAINT, b.low, leak(("clip12", 18, 205), ("clip16", 20, -10), False), NEAR_LOW + HIDDEN
        ),
    }


def _ventilator_and_muscle(p: Pick, b: Stock) -> dict[str, Recipe]:
    def vent(first: tuple[Any, ...], second: tuple[Any, ...]) -> Steps:
        return do(art.ventilator, *p(first, second))

    def muscle(first: tuple[Any, ...], second: tuple[Any, ...]) -> Steps:
        return do(art.muscle, *p(first, second))

    sway = vent(("heave", 18, 35, "Fp2"), ("knock", 11, 42, "O1"))
    water = vent(("gurgle", 12, 45, "F7"), ("flutter", 20, 32, "Fp1"))
    light = muscle(("clip16", 4), ("clip20", 4.5))
    leak = do(art.heart, *p(("mit_late", 14, 15), ("clip09", 16, 190)))
    blinks = do(art.blinks, *p(("clip20", 130, 4), ("clip13", 110, 5)))
    unsure = NEAR_LOW + HIDDEN
    return {
        "vent_sway_on_flat": Recipe(FLAT, b.flat, sway, HIDDEN),
        "vent_water_on_flat": Recipe(FLAT, b.flatter, water, HIDDEN),
        "vent_on_live": Recipe(LIVE, b.live, vent(("flutter", 16, 45, "F8"), ("heave", 26, 45, "Fz"))),
        "vent_on_low": Recipe(FAINT, b.low, vent(("knock", 22, 36, "O2"), ("gurgle", 17, 42, "Fp2")), unsure),
        "vent_on_varied": Recipe(
            VARIED, b.varied, vent(("flutter", 10, 25, "T5"), ("heave", 15, 28, "F7")), HIDDEN
        ),
        "light_muscle_on_flat": Recipe(FLAT, b.flat, light),
        "heavy_muscle_on_flat": Recipe(FLAT, b.flatter, muscle(("clip10", 16), ("clip16", 22)), HIDDEN),
        "shivering_on_flat": Recipe(FLAT, b.flat, muscle(("clip16", 12, True), ("clip10", 14, True)), HIDDEN),
        "muscle_on_live": Recipe(LIVE, b.awake, muscle(("clip20", 18), ("clip16", 24, True))),
        "muscle_on_low": Recipe(FAINT, b.low, muscle(("clip16", 11), ("clip10", 9)), unsure),
        "muscle_on_bursts": Recipe(
            p(VARIED, SAME), p(b.varied, b.same), muscle(("clip16", 7), ("clip16", 6))
        ),
        "blinks_on_live": Recipe(LIVE, b.awake, blinks),
        "blinks_and_muscle_on_low": Recipe(FAINT, b.slow_low, blinks + light, unsure),
        "ecg_and_muscle_on_flat": Recipe(FLAT, b.flatter, leak + light, HIDDEN),
        "ecg_and_vent_on_live": Recipe(LIVE, b.awake, leak + p(sway, water)),
    }


def _equipment(p: Pick, b: Stock) -> dict[str, Recipe]:
    pops = do(art.pops, *p(("F4 T5", 160, 1.8, 0.2), ("Cz F7 O2", 90, 2.6, 0.08)))
    wide = do(
        art.bridge, *p(("Fp1 Fp2 F3 F4 Fz F7 F8 C3 C4 Cz",), ("F7 T3 T5 O1 P3 C3", "F8 T4 T6 O2 P4 C4"))
    )
    alias = do(art.hum, *p((20, 24), (16.1, 18)))
    quiet = do(art.unplug, 0.35)
    return {
        "pops_on_flat": Recipe(FLAT, b.flat, pops),
        "pops_on_live": Recipe(LIVE, b.live, pops + do(art.hum, p(60, 50), 60)),
        "bridge_small": Recipe(LIVE, b.awake, do(art.bridge, *p(("T4 T6", "Fz Cz"), ("Fp1 F7 F3",)))),
        "bridge_wide": Recipe(LIVE, b.live, wide, (LOW, UNREADABLE)),
        "alias_on_flat": Recipe(FLAT, b.flat, alias, HIDDEN),
        "alias_on_live": Recipe(LIVE, b.live, do(art.hum, *p((27.9, 45), (20, 55)))),
        "alias_on_bursts": Recipe(p(SAME, VARIED), p(b.same, b.varied), alias, HIDDEN),
        "held_on_live": Recipe(LIVE, b.live, do(art.lose_packets, *p((1.1, 1.8), (6, 4)), held=True), HIDDEN),
        "zeros_on_low": Recipe(
            FAINT, b.low, do(art.lose_packets, *p((7, 6), (1.5, 3)), held=False), NEAR_LOW + HIDDEN
        ),
        "unplugged_late": Recipe(LIVE, b.awake, do(art.unplug, 0.6, from_s=p(275, 278)), HIDDEN),
        "unplugged": Recipe(NO_EEG, [], do(art.unplug, *p((0.7, 70, 0.1), (1.4, 35, 0.25)))),
        "unplugged_hum": Recipe(NO_EEG, [], quiet + do(art.hum, *p((60, 300), (49.9, 120)))),
        "calibration": Recipe(
            NO_EEG,
            [],
            quiet + do(art.calibration, *p((0.2, 50, 0.2, 1, "side"), (0.8, 200, 0.5, 0.1, "side"))),
        ),
        "calibration_other": Recipe(
            NO_EEG,
            [],
            quiet + do(art.calibration, *p((2, 70, 0.5, 0.16, "unequal"), (0.33, 50, 0.3, 2, "equal"))),
        ),
        "wrong_unit": Recipe(NO_EEG, p(b.awake, b.live), do(art.rescale, p(1e-3, 1e-6))),
    }
