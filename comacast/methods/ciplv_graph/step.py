"""From one recording to the delta-band connectivity of its best five minutes."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from comacast.cohort.recordings import Recording
from comacast.dsp.filters import convolve, design_chebyshev_band
from comacast.dsp.quality import MAX_DEAD_SHARE, compute_gqi, select_window
from comacast.dsp.signals import Floats, Signals
from comacast.errors import DataError
from comacast.features.connectivity import compute_lagged_coupling
from comacast.features.graph import find_usable_channels
from comacast.loading import Band, read_bipolar, require_full_montage
from comacast.methods.interface.base import Arrays, Settings, Step
from comacast.methods.reading.headless import mark_headless
from comacast.support.notices import notify

_WAVELET_REACH_SD = 5  # where MNE cuts a Morlet wavelet off, in time; in frequency it is as small there


class SignalSettings(Settings):
    low_hz: float = Field(0.1, ge=0.05, le=2, description="Lower edge of the band-pass.")
    high_hz: float = Field(40, ge=10, le=45, description="Upper edge of the band-pass.")
    rate_hz: int = Field(125, ge=50, le=500, description="Rate after nearest-sample resampling.")
    peak_uv: float = Field(60, gt=0, description="Amplitude above which QI1 grows.")
    sd_uv: float = Field(12, gt=0, description="Moving SD above which QI3 is 1.")
    sd_window_s: float = Field(2, ge=0.1, le=10, description="Length of the moving SD's window.")
    window_s: int = Field(300, ge=10, description="Length of the window that is selected.")
    window_step_s: int = Field(150, ge=1, description="Step between candidate windows.")
    window_margin_s: int = Field(30, ge=0, description="Margin on each side that counts in a window's GQI.")
    delta_low_hz: float = Field(0.1, gt=0, description="Lower edge of the delta filter.")
    delta_high_hz: float = Field(3.5, gt=0, description="Upper edge of the delta filter.")
    delta_taps: int = Field(1025, ge=65, le=16385, description="Length of the delta filter, made odd.")
    delta_attenuation_db: float = Field(100, ge=30, le=200, description="Side lobes of its Chebyshev window.")
    measure: Literal["ciplv", "wpli"] = Field("ciplv", description="The connectivity measure.")
    epoch_s: int = Field(10, ge=1, description="Length of the epochs that connectivity is averaged over.")
    frequencies_hz: tuple[float, ...] = Field(
        (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5), min_length=1, description="Centres of the Morlet wavelets."
    )
    cycles_per_hz: float = Field(0.5, ge=0.1, description="Cycles of a wavelet, divided by its frequency.")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if not self.delta_low_hz < self.delta_high_hz <= self.high_hz < self.rate_hz / 2:
            raise ValueError("delta_low_hz < delta_high_hz <= high_hz < rate_hz / 2 must hold")
        if not 0 < min(self.frequencies_hz) <= max(self.frequencies_hz) <= self.high_hz:
            raise ValueError("frequencies_hz must lie between 0 and high_hz")
        if not _WAVELET_REACH_SD * self.cycles_per_hz / math.pi < self.epoch_s <= self.window_s:
            raise ValueError(
                "epoch_s must be longer than a wavelet (1.6 s per cycles_per_hz) and at most window_s"
            )
        return self

    @property
    def band(self) -> Band:
        return Band(self.low_hz, self.high_hz, self.rate_hz, nearest_sample=True)


class BestWindowConnectivity(SignalSettings, Step):
    @property
    def min_duration_s(self) -> float:
        return self.window_s

    def compute(self, recording: Recording) -> Arrays:
        require_full_montage(recording)
        signals = mark_headless(recording, read_bipolar(recording, self.band))
        gqi = compute_gqi(signals, peak_uv=self.peak_uv, sd_uv=self.sd_uv, sd_window_s=self.sd_window_s)
        choice = select_window(
            gqi,
            signals.dead,
            window_s=self.window_s,
            step_s=self.window_step_s,
            margin_s=self.window_margin_s,
        )
        window = signals.crop(choice.start_s, choice.start_s + self.window_s)
        path = recording.header_path
        if window.dead.mean() > MAX_DEAD_SHARE:
            raise DataError(
                f"{path}: is dead: {window.dead.mean():.0%} of its best window holds no EEG", "dead recording"
            )
        matrix = self._couple(window)
        usable = find_usable_channels(matrix)
        if len(usable) < 2:
            raise DataError(f"{path}: is dead: no two channels are alive for a whole epoch", "dead recording")
        if unusable := [name for row, name in enumerate(window.names) if row not in usable]:
            cause = "flat, bridged or absent in the best window, so their features are imputed"
            notify("unusable channel", f"{path}: channels {', '.join(unusable)} are {cause}")
        return {
            "matrix": matrix,
            "rejected": np.array(window.dead.mean()),
            "start_s": np.array(choice.start_s),
            "window_starts_s": choice.starts_s,
            "window_gqi": choice.scores,
            "gqi": gqi.mean(axis=0).astype(np.float32),
        }

    def _couple(self, window: Signals) -> Floats:
        taps = design_chebyshev_band(
            self.delta_low_hz,
            self.delta_high_hz,
            self.rate_hz,
            taps=self.delta_taps,
            attenuation_db=self.delta_attenuation_db,
        )
        stride = self._choose_stride()
        n_channels, n_epochs = len(window.names), self.window_s // self.epoch_s
        delta = convolve(window.microvolts, taps)[:, : n_epochs * self.epoch_s * self.rate_hz]
        epochs = delta.reshape(n_channels, n_epochs, -1)[:, :, stride // 2 :: stride]
        usable = window.dead[:, : n_epochs * self.epoch_s].reshape(n_channels, n_epochs, -1).sum(axis=2) == 0
        usable[window.dead.mean(axis=1) > MAX_DEAD_SHARE] = False
        return compute_lagged_coupling(
            epochs.transpose(1, 0, 2),
            self.rate_hz / stride,
            self.frequencies_hz,
            measure=self.measure,
            cycles_per_hz=self.cycles_per_hz,
            usable=usable.T,
        )

    def _choose_stride(self) -> int:
        """Keep every n-th sample of the delta signal, as far as neither it nor a wavelet then aliases."""
        top_hz = max(self.delta_high_hz + 4 * self.rate_hz / self.delta_taps, *self.frequencies_hz)
        needed_hz = max(6 * top_hz, 2 * top_hz + _WAVELET_REACH_SD / self.cycles_per_hz)
        strides = range(1, self.rate_hz)
        return max([1, *(n for n in strides if self.rate_hz % n == 0 and self.rate_hz / n >= needed_hz)])
