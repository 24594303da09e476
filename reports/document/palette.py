"""Each solver's colour and marker. The marker tells solvers apart where colour cannot."""

from collections.abc import Iterable
from dataclasses import dataclass

# Okabe and Ito's colours for colour-blind readers, without yellow, then some of Paul Tol's.
COLOURS = (
    "#E69F00", "#D55E00", "#56B4E9", "#0072B2", "#009E73", "#332288",
    "#CC79A7", "#777777", "#882255", "#999933", "#44AA99", "#000000",
)  # fmt: skip
# Matplotlib's markers, and the characters that look like them.
_MARKERS = {"o": "●", "s": "■", "^": "▲", "v": "▼", "D": "◆", "P": "✚", "<": "◀", ">": "▶"}
DASHES: tuple[tuple[float, ...], ...] = ((), (5, 1.5), (7, 1.5, 1.5, 1.5), (11, 2), (3, 1.5))

# The bundled solvers have the same colour and marker in every report.
_BUNDLED = (
    "greedy-milp", "simultaneous-milp", "greedy-pseudospectral", "simultaneous-pseudospectral",
    "greedy-direct", "simultaneous-direct", "greedy-dp", "cruise",
)  # fmt: skip


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str

    @property
    def symbol(self) -> str:
        return _MARKERS[self.marker]


def assign_looks(solvers: Iterable[str]) -> dict[str, Look]:
    names = list(dict.fromkeys(solvers))
    slots = {name: _BUNDLED.index(name) for name in names if name in _BUNDLED}
    others = [name for name in names if name not in slots]
    free = list(range(len(_BUNDLED), len(COLOURS)))
    free += [slot for slot in range(len(_BUNDLED)) if slot not in slots.values()]
    free += range(len(COLOURS), len(COLOURS) + len(others))
    slots |= dict(zip(others, free, strict=False))
    markers = list(_MARKERS)
    return {
        # Colour and marker would repeat together after 24 solvers, so the markers then shift.
        name: Look(COLOURS[slot % len(COLOURS)], markers[(slot + slot // 24) % len(markers)])
        for name, slot in slots.items()
    }
