"""The rule of the method `patterns`, on tables of hours and on planted stays."""

import pandas as pd
import pytest

import comacast
from comacast.methods.patterns.rule import judge_stay
from comacast.patterns.classes import PATTERNS
from comacast.simulation import Scene, simulate_stay

C, S, I, B = "continuous", "suppressed", "identical-bursts", "burst-suppression"  # noqa: E741
D, G, Z, U = "discontinuous", "suppressed-with-discharges", "seizure", "uninterpretable"


def judge(stay):
    """Each hour is a pattern, or the minutes of several."""
    rows = []
    for hour, minutes in stay.items():
        minutes = {minutes: 60} if isinstance(minutes, str) else minutes
        rows.append(
            {"hour": hour, "pattern": max(minutes, key=minutes.get), **dict.fromkeys(PATTERNS, 0), **minutes}
        )
    return judge_stay(pd.DataFrame(rows, columns=["hour", "pattern", *PATTERNS]))


@pytest.mark.parametrize(
    ("stay", "call", "words"),
    [
        ({12: S, 13: S}, "poor", "suppressed in hour 12 and hour 13"),
        (
            {5: B, 20: I, 40: G, 41: D},
            "poor",
            "identical-bursts in hour 20 and suppressed-with-discharges in hour 40",
        ),
        ({3: B, 24: S}, "poor", "the only one"),
        ({12: S, 13: U, 14: S}, "poor", "hour 14"),
        ({24: {S: 4}}, "poor", "the only one"),
        ({24: {S: 3.9}}, "indeterminate", "no hour has 4 interpretable minutes"),
        ({13: S, 23: {C: 3}, 24: {C: 2.7}}, "indeterminate", "but 5.7 continuous minutes from hour 23"),
        ({13: S, 23: {C: 3}}, "poor", "apart from 3.0 continuous minutes"),
        ({}, "indeterminate", "no hour has"),
        ({10: S, 11: S}, "indeterminate", "before hour 12"),
        ({11: S, 12: S, 13: D}, "indeterminate", "not in two hours running"),
        ({12: S, 13: B, 14: S}, "indeterminate", "not in two hours running"),
        ({24: {S: 25, D: 20, B: 15}}, "indeterminate", "suppressed in hour 24"),
        ({12: B, 13: B}, "indeterminate", "sedation"),
        ({12: S, 13: S, 60: C}, "indeterminate", "but continuous in hour 60"),
        ({13: C, 14: C}, "indeterminate", "too late"),
        ({8: C, 30: S, 31: S}, "indeterminate", "but then suppressed in hour 30"),
        ({8: C, 20: B, 30: C}, "indeterminate", "but then burst-suppression"),
        ({8: C, 20: {C: 50, Z: 10}}, "indeterminate", "but then seizure in hour 20"),
        (
            {8: C, 9: {C: 45, B: 15}, 13: {C: 45, B: 15}},
            "indeterminate",
            "but then burst-suppression in hour 13",
        ),
        ({8: {C: 3}, 30: D}, "indeterminate", "discontinuous"),
        ({12: C}, "good", "continuous in hour 12"),
        ({2: C, 4: S, 10: C, 20: D, 30: U}, "good", "continuous in hour 10"),
    ],
)
def test_the_rule(stay, call, words):
    verdict = judge(stay)
    assert verdict.call.call == call
    assert words in verdict.call.reason


def test_the_probability_ranks_stays_from_best_to_worst():
    stays = [
        {6: C, 24: C},
        {6: C, 24: D},
        {14: C, 24: C},
        {14: D, 50: C},
        {14: D, 24: D},
        {},
        {6: S},
        {14: B, 24: B},
        {14: S, 24: B},
        {14: S, 15: S, 24: D},
        {14: S, 15: S, 24: S},
    ]
    probabilities = [judge(stay).probability for stay in stays]
    assert probabilities == sorted(set(probabilities))


STAYS = {
    "0001": ({12: U, 24: U}, "indeterminate"),
    "0002": ({12: B, 24: B}, "indeterminate"),
    "0003": ({9: S, 10: S, 14: D}, "indeterminate"),
    "0004": ({10: C, 30: S, 31: S}, "indeterminate"),
    "0005": ({10: Scene(C, 250, {"heartbeat": 80}), 24: Scene(C, 250, {"heartbeat": 80})}, "good"),
    "0006": ({12: I, 24: S}, "poor"),
    "0007": ({24: Scene(S, 250, ["heartbeat", "ventilator"])}, "poor"),
}


@pytest.fixture(scope="module")
def stays(tmp_path_factory):
    data = tmp_path_factory.mktemp("stays")
    for number, (patient, (script, _)) in enumerate(STAYS.items()):
        script = {
            hour: Scene(scene, 250) if isinstance(scene, str) else scene for hour, scene in script.items()
        }
        fields = {"Outcome": "Good" if number % 2 else "Poor", "Hospital": "AB"[number // 4]}
        simulate_stay(data, script, patient=patient, fields=fields, rate_hz=100, seed=number)
    return data


def test_planted_stays_get_their_call_whatever_the_training(stays, tmp_path, cache):
    expected = [call for _, call in STAYS.values()]
    assert comacast.review(stays, cache=cache).patients["call"].tolist() == expected
    comacast.train(stays, tmp_path / "model", method="patterns", cache=cache)  # on labels that are noise
    predictions = comacast.predict(tmp_path / "model", stays, cache=cache)
    assert predictions["call"].tolist() == expected
    assert (predictions["outcome"] == "Poor").tolist() == [call == "poor" for call in expected]
    assert predictions["used_eeg"].tolist() == [False] + [True] * 6
    early = comacast.predict(tmp_path / "model", stays, hours=12, cache=cache).set_index("patient")["call"]
    assert early[early != "indeterminate"].to_dict() == {"0004": "good", "0005": "good"}
