"""The ten classes of a reading, and the groups in which the literature judges them."""

SUPPRESSED = "suppressed"
SUPPRESSED_WITH_DISCHARGES = "suppressed-with-discharges"
IDENTICAL_BURSTS = "identical-bursts"
BURST_SUPPRESSION = "burst-suppression"
DISCONTINUOUS = "discontinuous"
LOW_VOLTAGE = "low-voltage"
CONTINUOUS_WITH_DISCHARGES = "continuous-with-discharges"
SEIZURE = "seizure"
CONTINUOUS = "continuous"
UNINTERPRETABLE = "uninterpretable"

UNFAVOURABLE = (SUPPRESSED, SUPPRESSED_WITH_DISCHARGES, IDENTICAL_BURSTS)  # Ruijter et al. 2019
HIGHLY_MALIGNANT = (*UNFAVOURABLE, BURST_SUPPRESSION)  # Westhall et al. 2016
BRAIN_PATTERNS = (
    *HIGHLY_MALIGNANT,
    DISCONTINUOUS,
    LOW_VOLTAGE,
    CONTINUOUS_WITH_DISCHARGES,
    SEIZURE,
    CONTINUOUS,
)
PATTERNS = (*BRAIN_PATTERNS, UNINTERPRETABLE)

REJECTIONS = {
    "dead": "no signal: electrodes are absent or flat, or samples were lost",
    "calibration": "calibration wave",
    "unplugged": "amplifier noise only, as when it is unplugged",
    "clipped": "clipped by the amplifier",
    "swing": "swings beyond 1,000 µV: movement, or a wrong unit",
    "pop": "electrode pops or loose electrodes",
    "muscle": "muscle hides the brain",
    "drift": "slow drift, as from sweat, hides whether the brain is quiet",
    "bridge": "bridged electrodes",
    "bad_channel": "electrodes that fail most of the time",
}
"""Why a second of a channel is set aside. Its code is 1 + the index of the first that applies; 0 is kept."""

DOUBTS = {
    "short": "too short to read",
    "few_channels": "too few channels on one side of the head to claim suppression",
    "coarse_steps": "stored in steps too coarse to judge low voltage",
    "mains": "mains hum dwarfs what is left, so the electrodes may be off",
    "no_head": "noise, and waves without a field: the electrodes may be off",
    "ventilator": "bursts as regular as a ventilator",
    "live_channels": "suppressed but for some live channels: bridged or noisy electrodes",
}
"""Why an epoch is uninterpretable although enough of its signal was kept."""

REASONS = REJECTIONS | DOUBTS

REMOVALS = ("heart", "ventilator", "mains", "muscle", "drift")
"""Artefacts that are taken out of the signal, so that the brain is read beneath them."""


def rejection_code(name: str) -> int:
    return 1 + list(REJECTIONS).index(name)
