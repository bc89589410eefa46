"""Which channels follow exactly from those that were recorded.

Each recorded channel joins two sites. The voltage between any two sites is known if a route of channels
joins them: it is the sum along that route, in which every site on the way cancels. So referential, bipolar
and ear-referenced recordings are one case.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

from comacast.electrodes import BIPOLAR_PAIRS, CHAINS, ELECTRODES, OWN_REFERENCE, Pair

Route = tuple[tuple[int, Pair], ...]  # the recorded channels to add up, each with its sign
Montage = Mapping[str, Route | None]  # by the name of the derived channel; None if it is not known

_MAX_STEPS = 3  # a whole chain, from forehead to occiput, resembles none of its four channels
_MIN_JOINED_SHARE = 0.75  # of the recorded electrodes; one hemisphere and the midline are fewer


def list_electrodes(pairs: Iterable[Pair]) -> set[str]:
    return {site for pair in pairs for site in pair}.intersection(ELECTRODES)


@lru_cache(maxsize=1024)
def find_routes(pairs: tuple[Pair, ...], reference: str) -> Mapping[str, Route]:
    """The shortest route that gives each site against `reference`, for the sites that have one."""
    links = defaultdict(list)
    for pair in pairs:
        links[pair[1]].append((pair[0], 1, pair))
        links[pair[0]].append((pair[1], -1, pair))
    routes: dict[str, Route] = {reference: ()}
    reached = [reference]
    for site in reached:
        for other, sign, pair in links[site]:
            if other not in routes:
                routes[other] = ((sign, pair), *routes[site])
                reached.append(other)
    return routes


@lru_cache(maxsize=64)
def is_reduced(pairs: tuple[Pair, ...]) -> bool:
    """Whether under half of the 18 bipolar channels are known."""
    return 2 * sum(first in find_routes(pairs, second) for first, second in BIPOLAR_PAIRS) < len(
        BIPOLAR_PAIRS
    )


@lru_cache(maxsize=64)
def plan_bipolar(pairs: tuple[Pair, ...]) -> Montage:
    """The 18 bipolar channels. In a reduced montage each reaches to the next electrode that there is."""
    steps = _MAX_STEPS if is_reduced(pairs) else 1
    montage = {}
    for chain in CHAINS:
        for place, first in enumerate(chain[:-1], 1):
            joined = (site for site in chain[place : place + steps] if first in find_routes(pairs, site))
            second = next(joined, chain[place])
            montage[f"{first}-{second}"] = find_routes(pairs, second).get(first)
    return montage


@lru_cache(maxsize=64)
def find_common_reference(pairs: tuple[Pair, ...]) -> str | None:
    """The site that most electrodes are joined to, by the shortest routes. None if too few are."""

    def rank(site: str) -> tuple[int, int, bool, str]:
        lengths = [len(route) for name, route in find_routes(pairs, site).items() if name in ELECTRODES]
        return -len(lengths), max(lengths, default=0) * len(pairs) + sum(lengths), site != OWN_REFERENCE, site

    if any(second == OWN_REFERENCE for _, second in pairs) and len({second for _, second in pairs}) == 1:
        return OWN_REFERENCE
    ranks = sorted(map(rank, {site for pair in pairs for site in pair}))
    return ranks[0][-1] if ranks and -ranks[0][0] >= _MIN_JOINED_SHARE * len(list_electrodes(pairs)) else None


def plan_electrodes(pairs: tuple[Pair, ...]) -> Mapping[str, Route] | None:
    """Each site against one common reference, or None if the channels have none."""
    reference = find_common_reference(pairs)
    return None if reference is None else find_routes(pairs, reference)


@lru_cache(maxsize=64)
def describe_shortfall(pairs: tuple[Pair, ...]) -> tuple[str, str] | None:
    """The kind and text of a warning if the montage is reduced, or has electrodes that nothing joins."""
    montage, present = plan_bipolar(pairs), list_electrodes(pairs)
    if is_reduced(pairs):
        known = ", ".join(name for name, route in montage.items() if route) or "no bipolar channel"
        return "reduced montage", (
            f"has a reduced montage of {len(present)} electrodes, read as {known}; thresholds and models "
            "assume the full montage, so take the results with caution"
        )
    if apart := [name for name, route in montage.items() if not route and present >= set(name.split("-"))]:
        return "missing channel", f"gives no {', '.join(apart)}: no recorded channel joins those electrodes"
    return None
