"""How the ten classes look and read on a page. Each has a colour and a sketch of its trace."""

from typing import NamedTuple
from urllib.parse import quote

from comacast.patterns import classes

_LIGHT, _DARK = "#ffffffd9", "#1d2733b3"


class Look(NamedTuple):
    """`sketch` is an SVG path on a tile of 12 by 20."""

    label: str
    meaning: str
    colour: str
    ink: str
    sketch: str

    @property
    def tile_url(self) -> str:
        path = f'<path d="{self.sketch}" fill="none" stroke="{self.ink}" stroke-linejoin="round"/>'
        return "data:image/svg+xml," + quote(
            f'<svg xmlns="http://www.w3.org/2000/svg" width="12" height="20">{path}</svg>'
        )


LOOKS = {
    classes.SUPPRESSED: Look(
        "Suppressed", "under 10 µV for over 99% of the time", "#1f1b2e", _LIGHT, "M0 10.5H12"
    ),
    classes.SUPPRESSED_WITH_DISCHARGES: Look(
        "Suppressed with discharges",
        "generalised periodic discharges, suppressed between them",
        "#66307f",
        _LIGHT,
        "M0 13.5H4.5L6 4L7.5 13.5H12",
    ),
    classes.IDENTICAL_BURSTS: Look(
        "Identical bursts",
        "50-99% suppressed, and the bursts begin alike",
        "#a8322a",
        _LIGHT,
        "M0 10.5H12M4.5 5V16M6.5 5V16M8.5 5V16",
    ),
    classes.BURST_SUPPRESSION: Look(
        "Burst suppression",
        "50-99% suppressed, with varied bursts; sedation causes it too",
        "#e8914f",
        _DARK,
        "M0 10.5H3L4.5 7L6 16L7.5 4L9 10.5H12",
    ),
    classes.DISCONTINUOUS: Look(
        "Discontinuous",
        "10-49% suppressed, or bursts over an attenuated background",
        "#86cdc1",
        _DARK,
        "M1 10q2-8 4 0t4 0",
    ),
    classes.LOW_VOLTAGE: Look(
        "Low voltage",
        "not suppressed, but mostly under 20 µV",
        "#e6dcb4",
        _DARK,
        "M0 10q1.5-2.5 3 0t3 0t3 0t3 0",
    ),
    classes.CONTINUOUS_WITH_DISCHARGES: Look(
        "Continuous with discharges",
        "periodic discharges on a background that is not suppressed",
        "#a99be8",
        _DARK,
        "M0 14q1.5 4 3 0L5 3L7 16q2.5-6 5-2",
    ),
    classes.SEIZURE: Look(
        "Seizure",
        "sharp discharges above 2.5 Hz, or a rhythm that evolves",
        "#f7df1e",
        "#1d2733",
        "M0 17L2 3L4 17L6 3L8 17L10 3L12 17",
    ),
    classes.CONTINUOUS: Look(
        "Continuous",
        "under 10% suppressed, 20 µV or more, no periodic discharges",
        "#2f7ab8",
        _LIGHT,
        "M0 10q3-8 6 0t6 0",
    ),
    classes.UNINTERPRETABLE: Look(
        "Uninterpretable",
        "no EEG signal, or too much artefact to tell",
        "#eceef0",
        "#7b8591",
        "M3 7L9 13M9 7L3 13",
    ),
}

ARTEFACT_LABELS = {
    "dead": "no signal",
    "swing": "large swings",
    "pop": "electrode pops",
    "bridge": "bridged",
    "bad_channel": "bad electrodes",
    "no_head": "electrodes off",
    "short": "too short",
    "mains": "mains hum",
    "heart": "heartbeat",
}
"""Short names of `REASONS` and `REMOVALS`, where the key itself will not do."""


def label_artefact(name: str) -> str:
    return ARTEFACT_LABELS.get(name, name.replace("_", " "))
