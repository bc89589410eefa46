"""The settings of the classifier and of the embedding."""

from typing import Literal

from pydantic import Field

from comacast.methods.synchrony.step import WindowSettings, WindowSynchrony


class SynchronySettings(WindowSettings):
    trees: int = Field(100, ge=1, description="Bagged trees for the outcome, and as many for the CPC.")
    seed: int = Field(0, ge=0, lt=2**32, description="Random state of the trees and of the landmarks.")
    embedding_input: Literal["waveform", "spectrum"] = Field(
        "waveform", description="What the embedding compares: each electrode's samples or its log spectrum."
    )
    embedding_uses_rate: bool = Field(True, description="Whether the original sampling rate has a kernel.")
    embedding_landmarks: int = Field(
        1000, ge=10, le=5000, description="Most recordings that the embedding is solved for."
    )

    @property
    def step(self) -> WindowSynchrony:
        return WindowSynchrony(**self.model_dump(include=set(WindowSettings.model_fields)))
