"""Reading a written record by the organisers' rules, with none of the package's own code."""

from types import SimpleNamespace

import numpy as np
from scipy.io import loadmat


def load_strictly(header_path):
    """Raises unless the record keeps every rule of the organisers' loader."""
    lines = header_path.read_text(encoding="ascii").splitlines()
    name, count, rate, length = lines[0].split(" ")
    samples = loadmat(header_path.with_suffix(".mat"))["val"]
    assert (name, samples.dtype, samples.shape) == (header_path.stem, np.int16, (int(count), int(length)))
    channels, gains, end = {}, {}, 1 + int(count)
    for line, row in zip(lines[1:end], samples, strict=True):
        file_name, storage, scale, bits, zero, first, checksum, block, label = line.split(" ")
        assert (file_name, storage, bits, zero, block) == (f"{name}.mat", "16+24", "16", "0", "0")
        assert (int(first), int(checksum)) == (row[0], np.sum(row, dtype=np.int16))
        gain, baseline = scale.removesuffix(")/nu").split("(")
        assert abs(int(baseline)) < 2**31
        channels[label], gains[label] = (row.astype(float) - int(baseline)) / float(gain), float(gain)
    comments = dict(line.split(": ") for line in lines[end:])
    return SimpleNamespace(
        channels=channels,
        gains=gains,
        samples=samples,
        rate_hz=float(rate),
        mains_hz=int(comments["#Utility frequency"]),
        start=comments["#Start time"],
        end=comments["#End time"],
    )


def load_group(folder, group="EEG"):
    return [load_strictly(path) for path in sorted(folder.glob(f"*_{group}.hea"))]


def join(records, channel):
    return np.concatenate([record.channels[channel] for record in records])


def snapshot(folder):
    """Every entry under `folder`, hidden ones too, with its bytes."""
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}
