"""The paper's eleven simulation designs (Section 3.1 and Figure 10). Light enough for --help."""

from typing import NamedTuple


class Design(NamedTuple):
    parents: tuple[int, ...]
    fractions: tuple[tuple[float, ...], ...]  # (clone, sample)
    # Runs of loci along one chromosome: how many, their clone, their CNV's clone and change.
    blocks: tuple[tuple[int, int, int, int], ...]
    depth: int = 40


_K3 = Design(
    (0, 1, 1),
    ((0.1, 0.2, 0.3, 0.4), (0.3, 0.3, 0.4, 0.4), (0.6, 0.5, 0.3, 0.2)),
    ((50, 2, 2, -1), (50, 2, 0, 0), (50, 3, 0, 0), (50, 3, 3, 1)),
)
_K4 = Design(
    (0, 1, 2, 2),
    ((0.4, 0.2, 0.2, 0.1), (0.4, 0.5, 0.1, 0.1), (0.1, 0.1, 0.5, 0.3), (0.1, 0.2, 0.2, 0.5)),
    ((60, 2, 0, 0), (30, 3, 2, 1), (30, 3, 0, 0), (30, 4, 2, -1), (50, 4, 0, 0)),
)


def _k5(parents: tuple[int, ...], cnvs: dict[int, tuple[int, int]]) -> Design:
    """Eight blocks of 25 loci, two for each clone; `cnvs` is by block."""
    fractions = (
        (0.25, 0.20, 0.10, 0.10),
        (0.40, 0.20, 0.10, 0.15),
        (0.25, 0.30, 0.15, 0.10),
        (0.05, 0.25, 0.40, 0.20),
        (0.05, 0.05, 0.25, 0.45),
    )
    blocks = tuple((25, 2 + block // 2, *cnvs.get(block, (0, 0))) for block in range(8))
    return Design(parents, fractions, blocks)


_K5 = _k5((0, 1, 1, 2, 2), {0: (2, -1), 3: (2, 1), 4: (2, 1)})

DESIGNS = {
    f"K{len(design.parents)}_dep{depth}": design._replace(depth=depth)
    for design in (_K3, _K4, _K5)
    for depth in (40, 60, 80)
} | {
    "K5_dep40_tree2": _k5((0, 1, 2, 2, 3), {0: (3, -1), 3: (3, 1), 4: (3, 1)}),
    "K5_dep40_tree3": _k5((0, 1, 2, 3, 4), {1: (3, -1), 2: (3, -1), 5: (4, 1), 6: (4, 1)}),
}
