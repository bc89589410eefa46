"""The settings of `vgg-forest`, apart from the network so that reading them does not import PyTorch."""

from typing import Literal

from pydantic import Field

from comacast.methods.interface.base import Settings


class VggForestSettings(Settings):
    recordings: int = Field(5, ge=1, description="Most recordings drawn for a patient.")
    window_s: int = Field(30, ge=1, le=300, description="Length of a window.")
    training_windows: int = Field(
        10, ge=1, le=120, description="Most random windows of a recording to train on."
    )
    prediction_windows: int = Field(
        10, ge=1, le=120, description="First windows of a recording to predict from."
    )
    low_pass_hz: float = Field(30, ge=1, le=45, description="Cut-off of the second-order Butterworth filter.")
    clip_uv: float = Field(
        1000, gt=0, le=1e6, description="Amplitude at which the network's input is clipped."
    )
    filters: int = Field(
        32, ge=1, le=512, description="Filters in the first block; each next has 1.41 times more."
    )
    spatial_dropout: float = Field(
        0.1, ge=0, lt=1, description="Share of the channels dropped after each block."
    )
    dense_dropout: float = Field(0.2, ge=0, lt=1, description="Dropout after the first two dense layers.")
    focal_gamma: float = Field(2, ge=0, le=10, description="Exponent of the focal loss; 0 is cross-entropy.")
    learning_rate: float = Field(0.001, gt=0, le=0.1, description="Learning rate of Adam.")
    epochs: int = Field(2, ge=1, description="Passes over the training windows.")
    batch_size: int = Field(32, ge=1, le=1024, description="Windows in a batch, and so in memory.")
    logits: Literal["training", "held-out"] = Field(
        "training",
        description="Whether the forests learn from logits of patients that the network trained on.",
    )
    folds: int = Field(3, ge=2, description="Folds of patients, each with a network, for held-out logits.")
    trees: int = Field(256, ge=1, description="Trees in each forest.")
    max_leaves: int = Field(128, ge=2, description="Most leaves in a tree.")
    device: Literal["auto", "cpu"] = Field(
        "auto", description="With auto, a CUDA GPU is used if there is one."
    )
    threads: int = Field(
        1, ge=1, le=256, description="PyTorch's CPU threads; the result depends on their number."
    )
    seed: int = Field(
        42, ge=0, lt=2**32, description="Random state of the draws, the network and the forests."
    )
