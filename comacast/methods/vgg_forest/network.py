"""The 13-layer network with separable convolutions, its focal loss and its training. Needs PyTorch."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from comacast.dsp.signals import Floats
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.methods.interface.base import Arrays
from comacast.methods.vgg_forest.settings import VggForestSettings
from comacast.methods.vgg_forest.windows import Window, WindowReader

_BLOCKS = 5
_KERNEL = 5
_LEAK = 0.3
_DENSE_UNITS = (64, 32)
_CPC_CLASSES = 5
_LEAST_MOMENTUM = 0.01


class Network(nn.Module):
    """From (windows, samples, electrodes) in uV to a logit for each CPC.

    The 1-D layers are 2-D ones of height 1, because only those have the channels-last kernels that
    are twice as fast on a CPU.
    """

    def __init__(self, settings: VggForestSettings) -> None:
        super().__init__()
        self.blocks, self.dense = nn.Sequential(), nn.Sequential()
        width = len(ELECTRODES)
        for block in range(_BLOCKS):
            filters = round(settings.filters * 2 ** (block / 2))
            self.blocks.append(
                nn.Sequential(
                    nn.BatchNorm2d(width),
                    _build_separable(width, filters),
                    _build_separable(filters, filters),
                    nn.MaxPool2d((1, 2)),
                    nn.Dropout2d(settings.spatial_dropout),
                )
            )
            width = filters
        for units in _DENSE_UNITS:
            self.dense.append(
                nn.Sequential(nn.Linear(width, units), nn.ReLU(), nn.Dropout(settings.dense_dropout))
            )
            width = units
        self.dense.append(nn.Linear(width, _CPC_CLASSES))

    def forward(self, windows: Tensor) -> Tensor:
        return self.dense(self.blocks(windows[:, None].permute(0, 3, 1, 2)).amax(dim=(2, 3)))


def _build_separable(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, inputs, (1, _KERNEL), padding=(0, _KERNEL // 2), groups=inputs, bias=False),
        nn.Conv2d(inputs, outputs, 1),
        nn.LeakyReLU(_LEAK, inplace=True),
    )


def compute_focal_loss(logits: Tensor, classes: Tensor, gamma: float) -> Tensor:
    """The mean of -(1 - p)^gamma log p, with p the probability of the true class (Lin et al. 2017)."""
    surprise = nn.functional.cross_entropy(logits, classes, reduction="none")
    # At p = 1 a power below 1 has no finite gradient.
    return ((-torch.expm1(-surprise)).clamp(min=1e-12) ** gamma * surprise).mean()


@contextmanager
def _isolate(settings: VggForestSettings) -> Iterator[torch.device]:
    """The device to use, with threads and random state taken from the settings and put back afterwards."""
    on_gpu = settings.device == "auto" and torch.cuda.is_available()
    threads = torch.get_num_threads()
    with (
        torch.random.fork_rng(devices=[torch.cuda.current_device()] if on_gpu else [], device_type="cuda"),
        torch.backends.cudnn.flags(enabled=True, benchmark=False, deterministic=True, allow_tf32=False),
    ):
        torch.default_generator.manual_seed(settings.seed)
        if on_gpu:
            torch.cuda.manual_seed(settings.seed)
        torch.set_num_threads(settings.threads)
        try:
            yield torch.device("cuda" if on_gpu else "cpu")
        finally:
            torch.set_num_threads(threads)


def train_network(
    windows: Sequence[Window], classes: NDArray[np.int_], reader: WindowReader, settings: VggForestSettings
) -> Arrays:
    """The weights after training on `windows`, whose `classes` are CPC - 1."""
    rng = np.random.default_rng(settings.seed)
    with _isolate(settings) as device, torch.enable_grad():
        network = Network(settings).to(device, torch.float32)
        norms = [layer for layer in network.modules() if isinstance(layer, nn.BatchNorm2d)]
        optimiser = torch.optim.Adam(network.parameters(), settings.learning_rate)
        steps = 0
        for _ in range(settings.epochs):
            order = rng.permutation(len(windows))
            for rows, samples in reader.read_batches([windows[n] for n in order]):
                # Starting at 1 forgets the initial statistics, which a short training would otherwise keep.
                for norm in norms:
                    norm.momentum = max(3 / (steps + 3), _LEAST_MOMENTUM)
                steps += 1
                logits = network(torch.from_numpy(samples).to(device))
                truth = torch.as_tensor(classes[order[rows]], dtype=torch.int64, device=device)
                optimiser.zero_grad()
                compute_focal_loss(logits, truth, settings.focal_gamma).backward()
                optimiser.step()
        weights = {name: tensor.cpu().numpy() for name, tensor in network.state_dict().items()}
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise ComacastError(f"the network diverged at learning_rate = {settings.learning_rate:g}; lower it")
    return weights


def compute_logits(
    networks: Sequence[Arrays], windows: Sequence[Window], reader: WindowReader, settings: VggForestSettings
) -> Floats:
    """(networks, windows, CPC classes) from each network's weights; NaN for a window that cannot be read."""
    logits = np.full((len(networks), len(windows), _CPC_CLASSES), np.nan)
    with _isolate(settings) as device, torch.no_grad():
        loaded = [Network(settings).to(device, torch.float32).eval() for _ in networks]
        for network, weights in zip(loaded, networks, strict=True):
            network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
        for rows, samples in reader.read_batches(windows):
            batch = torch.from_numpy(samples).to(device)
            logits[:, rows] = [network(batch).cpu().numpy() for network in loaded]
    return logits
