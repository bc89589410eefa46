"""Files of the other formats with planted microvolts. Each names the patient wherever the format has room."""

import gzip
import struct
from datetime import UTC

import mne
import numpy as np

from tests.sources.importing.edf_files import STARTED, write_edf

RATE_HZ = 100
NAME = "Okonkwo"
NIHON_STEP_UV = 6399.902 / 65535


def make_raw(channels, started=STARTED, first_samp=0):
    info = mne.create_info(list(channels), RATE_HZ, "eeg")
    info["subject_info"] = {"last_name": NAME}
    raw = mne.io.RawArray(1e-6 * np.array(list(channels.values())), info, first_samp, verbose="error")
    raw.set_meas_date(started and started.replace(tzinfo=UTC))
    return raw.set_annotations(mne.Annotations(0, 0, f"Visit from Mrs {NAME}"))


def write_fif(stem, channels, started=STARTED):
    make_raw(channels, started).save(path := stem.with_suffix(".fif"), verbose="error")
    return path


def write_brainvision(stem, channels, started=STARTED):
    make_raw(channels, started).export(path := stem.with_suffix(".vhdr"), verbose="error")
    return path


def write_eeglab(stem, channels, started=None):
    make_raw(channels).export(path := stem.with_suffix(".set"), verbose="error")
    return path


def write_gzip(stem, channels, started=STARTED):
    plain = write_edf(stem.with_suffix(".edf"), channels, started=started)
    (path := stem.with_suffix(".edf.gz")).write_bytes(gzip.compress(plain.read_bytes(), 1))
    plain.unlink()
    return path


def interleave(channels, step_uv, kind="<i2"):
    return np.rint(np.array(list(channels.values())).T / step_uv).astype(kind)


def write_nicolet(stem, channels, started=STARTED):
    samples = interleave(channels, 0.165)
    stem.with_suffix(".head").write_text(
        f"start_ts={started}.000\nnum_samples={len(samples)}\nsample_freq={RATE_HZ}\nconversion_factor=0.165\n"
        f"num_channels={len(channels)}\nelec_names=[{','.join(channels)}]\npat_id=778899\n"
    )
    (path := stem.with_suffix(".data")).write_bytes(samples.tobytes())
    return path


def write_persyst(stem, channels, started=STARTED, *, sample_times="0=57616", skipped=0, order=1):
    entries = [f"{label}-Ref={number}" for number, label in enumerate(channels, 1)][::order]
    lines = [
        *("[FileInfo]", f"File={stem.name}.dat", "FileType=Interleaved", f"SamplingRate={RATE_HZ}"),
        *(f"HeaderLength={skipped}", "Calibration=0.05", f"WaveformCount={len(channels)}", "DataType=7"),
        *("[ChannelMap]", *entries, "[SampleTimes]", sample_times),
        *("[Patient]", f"Last={NAME}", "Sex=F", "Hand=R", "BirthDate=05/02/51"),
        *(
            f"TestDate={started:%m/%d/%Y}",
            f"TestTime={started:%H:%M:%S}",
            "[Comments]",
            f"1,0,0,1,{NAME} woke",
        ),
    ]
    stem.with_suffix(".dat").write_bytes(bytes(skipped) + interleave(channels, 0.05, "<i4").tobytes())
    (path := stem.with_suffix(".lay")).write_text("\r\n".join(lines) + "\r\n")
    return path


def write_nihon_kohden(stem, channels, started=STARTED, later_blocks=()):
    """The samples are shared equally among blocks that start at `started` and `later_blocks`."""
    mark, starts = b"EEG-1100C V01.00", [started, *later_blocks]
    content = bytearray(0x17FE)
    content[:16], content[0x81:0x96] = mark, mark + struct.pack("<BI", 1, 0x400)
    content[0x400 + 17] = len(starts)
    samples = interleave(channels | {"marks": 0 * channels["Fp1"]}, NIHON_STEP_UV, int) + 32768
    for number, (start, part) in enumerate(zip(starts, np.split(samples, len(starts)), strict=True)):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * number, len(content))
        content += b"\1".ljust(0x14, b"\0") + bytes.fromhex(f"{start:%y%m%d%H%M%S}")
        content += struct.pack("<HI6xB", 0xC000 | RATE_HZ, 10 * len(part) // RATE_HZ, len(channels))
        content += b"".join(struct.pack("<B9x", code) for code in range(len(channels)))
        content += part.astype("<u2").tobytes()
    stem.with_suffix(".PNT").write_bytes(mark.ljust(0x40, b"\0") + f"{started:%Y%m%d%H%M%S}{NAME}".encode())
    stem.with_suffix(".21E").write_text(
        "[ELECTRODE]\n" + "".join(f"{n:04d}={c}\n" for n, c in enumerate(channels))
    )
    (path := stem.with_suffix(".EEG")).write_bytes(content)
    return path


WRITERS = {
    "BrainVision": write_brainvision,
    "EEGLAB": write_eeglab,
    "FIF": write_fif,
    "gzip": write_gzip,
    "Nicolet": write_nicolet,
    "Nihon Kohden": write_nihon_kohden,
    "Persyst": write_persyst,
}
