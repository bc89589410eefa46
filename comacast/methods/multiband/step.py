"""From a recording near a time point to the features of its artefact-free epoch."""

import math

import numpy as np
from pydantic import Field

from comacast.cohort.recordings import Recording
from comacast.dsp.artefacts import CleanWindow, choose_clean_window, find_artefacts
from comacast.dsp.signals import Flags
from comacast.errors import DataError
from comacast.features.markers import LOG_MARKERS, compute_markers, list_markers
from comacast.features.segments import ARTEFACT_BAND, MIN_ELECTRODES, average_known, find_usable_segments
from comacast.loading import Band, read_bipolar, read_electrodes
from comacast.methods.interface.base import Arrays, Settings, Step
from comacast.methods.multiband.measures import BANDS_HZ, SEGMENT_S, couple_band, list_features
from comacast.methods.reading.headless import mark_headless
from comacast.support.notices import collect_notices, notify

_MARKERS = list_markers(coupling=False)
_AS_CLEAN = 0.99  # an epoch that keeps this share of what the cleanest keeps is as good
_MIN_SEGMENTS = 2

NON_COUPLING_NAMES = tuple(f"log_{name}" if name in LOG_MARKERS else name for name in _MARKERS)


class EpochSettings(Settings):
    tolerance_h: float = Field(2, gt=0, le=1000, description="How far from its time point an epoch may lie.")
    epoch_s: int = Field(300, ge=40, le=3600, multiple_of=SEGMENT_S, description="Length of an epoch.")
    min_clean_share: float = Field(
        0.5, gt=0, le=1, description="Share of the segments in which an electrode must be free of artefacts."
    )
    rate_hz: int = Field(256, ge=100, le=512, description="Rate at which connectivity is measured.")


class EpochFeatures(EpochSettings, Step):
    time_point_h: float

    @property
    def min_duration_s(self) -> float:
        return self.epoch_s

    def locate(self, recording: Recording) -> float:
        """The time point in seconds from the recording's start, or from the hour in its name if later."""
        return 3600 * self.time_point_h - recording.start_s

    def find_span(self, recording: Recording) -> range:
        """The recording's seconds that lie within the tolerance."""
        point_s, reach_s = self.locate(recording), 3600 * self.tolerance_h
        stop_s = min(point_s + reach_s, recording.duration_s + 1e-9)
        return range(max(math.ceil(point_s - reach_s), 0), math.floor(stop_s))

    def check(self, recording: Recording) -> None:
        super().check(recording)
        if (length_s := len(self.find_span(recording))) < self.epoch_s:
            raise DataError(
                f"{recording.header_path}: only {length_s} s lie within {self.tolerance_h:g} h of hour "
                f"{self.time_point_h:g}, and an epoch needs {self.epoch_s} s",
                "short recording",
            )

    def compute(self, recording: Recording) -> Arrays:
        start_s, window = self._choose_epoch(recording)
        with collect_notices():  # reading the bipolar montage has named the same faults
            band = Band(0.5, 45, self.rate_hz)
            electrodes = read_electrodes(recording, band, start_s=start_s, stop_s=start_s + self.epoch_s)
        usable = self._drop_unreliable(find_usable_segments(electrodes, window.keep, SEGMENT_S))
        if usable.any(axis=1).sum() < self._needed_segments:
            raise self._report_artefacts(recording)
        if lost := [name for name, kept in zip(electrodes.names, usable.T, strict=True) if not kept.any()]:
            cause = "absent or mostly artefact in the epoch, so their features are imputed"
            notify("unusable channel", f"{recording.header_path}: electrodes {', '.join(lost)} are {cause}")

        coupling = {band: couple_band(electrodes, usable, band) for band in BANDS_HZ}
        markers = compute_markers(window.signals, window.keep, coupling=False)
        return {
            "start_s": np.array(start_s),
            "rejected": np.array(1 - usable[1:-1].mean()),  # the outer segments are never analysed
            "connectivity": list_features(coupling),
            "non_coupling": np.array(
                [np.log10(markers[n]) if n in LOG_MARKERS else markers[n] for n in _MARKERS]
            ),
            "alpha_plv": average_known(coupling["alpha"]["plv"]),
        }

    def _choose_epoch(self, recording: Recording) -> tuple[int, CleanWindow]:
        """Of the cleanest epochs the one nearest to the time point, and its start in the recording."""
        span = self.find_span(recording)
        signals = read_bipolar(recording, ARTEFACT_BAND, start_s=span.start, stop_s=span.stop)
        signals = mark_headless(recording, signals, start_s=span.start)
        codes = find_artefacts(signals)
        totals = np.concatenate([[0], np.cumsum((codes == 0).sum(axis=0))])
        kept = totals[self.epoch_s :] - totals[: -self.epoch_s]
        starts = np.flatnonzero(kept >= _AS_CLEAN * kept.max())
        start = int(starts[np.abs(span.start + starts + self.epoch_s / 2 - self.locate(recording)).argmin()])
        stop = start + self.epoch_s
        window = choose_clean_window(
            signals.crop(start, stop), codes[:, start:stop], length_s=self.epoch_s, min_length_s=SEGMENT_S
        )
        if window is None:
            raise self._report_artefacts(recording)
        return span.start + start, window

    @property
    def _needed_segments(self) -> int:
        return max(math.ceil(self.min_clean_share * (self.epoch_s // SEGMENT_S - 2)), _MIN_SEGMENTS)

    def _drop_unreliable(self, usable: Flags) -> Flags:
        """Without the outer two segments, as in the paper, and the electrodes that are seldom clean."""
        usable = usable.copy()
        usable[[0, -1]] = False
        usable &= usable.sum(axis=0) >= self._needed_segments
        return usable & (usable.sum(axis=1, keepdims=True) >= MIN_ELECTRODES)

    def _report_artefacts(self, recording: Recording) -> DataError:
        return DataError(
            f"{recording.header_path}: has no epoch of {self.epoch_s} s with {MIN_ELECTRODES} clean "
            f"electrodes in {self.min_clean_share:.0%} of its segments",
            "no clean EEG",
        )
