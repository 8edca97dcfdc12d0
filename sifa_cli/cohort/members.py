"""One patient of a cohort, read from a working directory in any state."""

from typing import Any, NamedTuple

import numpy as np

from sifa_cli.cohort.hits import hits_of
from sifa_cli.cohort.timing import Timing, may_be_trunk, time_events
from sifa_cli.errors import SifaError
from sifa_cli.results.answer import Outline
from sifa_cli.results.patient import copy_number_source, doublings, floats
from sifa_cli.text.words import printable
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.results import are_outdated, load_outline

LIKELY = 0.5
_PATTERNS = {
    "polyclonal": ("monoclonal", "polyclonal"),
    "metastasis_to_metastasis": ("", "metastasis to metastasis"),
    "reseeding": ("", "reseeding"),
}


class Member(NamedTuple):
    row: dict[str, Any]  # of patients.tsv
    timing: Timing | None = None  # only of a patient that is counted
    kinds: frozenset[str] = frozenset()  # of event, that its results could show


def read_member(workdir: Workdir, drivers: frozenset[str]) -> Member:
    """A directory that cannot be used gives its status and the reason, and raises nothing."""
    try:
        if not workdir.root.is_dir():
            return _left_out("unfinished", f"There is no directory {workdir.root}.")
        if not workdir.summary.exists():
            return _left_out("unfinished", f"{workdir.root} has no results. Run `sifa pipeline`.")
        outline = load_outline(workdir)
        if are_outdated(workdir, outline.summary["k"]):
            remedy = f"Repeat `sifa report -w {workdir.root}`."
            return _left_out("outdated", f"The tables or runs changed after the report. {remedy}")
        row = _described(outline)
        if outline.summary.get("reliable") is False:
            reasons = "; ".join(outline.summary["unreliable_because"])
            return Member(row | _left_out("unreliable", f"Not reliable: {reasons}.").row)
        hits, kinds = hits_of(outline, drivers)
        row |= {"status": "done", "assessed": ",".join(sorted(kinds)) or None}
        return Member(row, time_events(outline, hits), frozenset(kinds))
    except (SifaError, OSError) as error:
        return _left_out("unreadable", str(error))
    except (KeyError, ValueError, TypeError, IndexError):  # edited, with no record to tell that by
        return _left_out("unreadable", f"{workdir.results} is damaged. Repeat `sifa report`.")


def readable(text: str) -> str:
    """A path may hold control characters, or bytes that are not UTF-8."""
    return printable(text.encode(errors="surrogateescape").decode(errors="replace"))


def _left_out(status: str, reason: str) -> Member:
    return Member({"status": status, "reason": readable(reason)})


def _described(outline: Outline) -> dict[str, Any]:
    summary, spread = outline.summary, outline.summary.get("spread") or {}
    source, purity = copy_number_source(summary), summary["purity"]
    ploidy = {} if source == "none" else summary.get("ploidy") or {}
    ploidy = {sample: value for sample, value in ploidy.items() if value is not None}
    chances = {f"{name}_probability": spread.get(f"{name}_probability") for name in _PATTERNS}
    return {
        "n_samples": len(summary["samples"]),
        "n_mutations": summary["n_loci"],
        "purity": ",".join(f"{sample}={value:.3g}" for sample, value in purity.items()),
        "mean_purity": np.mean(list(purity.values())),
        "ploidy": ",".join(f"{sample}={value:.2f}" for sample, value in ploidy.items()) or None,
        "mean_ploidy": np.mean(list(ploidy.values())) if ploidy else None,
        "genome_doubled": None if source == "none" else summary.get("genome_doubled"),
        "doubling_probability": summary.get("doubling_probability"),
        "doubled_subclones": ",".join(map(str, _doubled_subclones(outline))) or None,
        "copy_number_from": source,
        "k": summary["k"],
        "parents": ",".join(map(str, summary["parents"])),
        "subclonal_share": _subclonal_share(outline),
        "primary": spread.get("primary"),
        "seeding_pattern": _pattern(spread) if spread else None,
        **chances,
        "converged": summary["converged"],
        "warning_codes": ",".join(summary.get("warning_codes") or ()) or None,
        "warnings": " ".join(summary["warnings"]) or None,
    }


def _doubled_subclones(outline: Outline) -> list[int]:
    parents, chances = outline.summary["parents"], doublings(outline.summary, outline.clones)
    return [clone for clone in chances if chances[clone] > LIKELY and parents[clone - 1] > 1]


def _subclonal_share(outline: Outline) -> float | None:
    """Of the mutations on the reported tree, those that are on no trunk."""
    k, clones = outline.summary["k"], outline.clones
    counts = floats(clones["n_mutations"]).reshape(k, -1)[:, 0]
    on_trunk = may_be_trunk(outline) & (np.array(outline.summary["parents"]) == 1)
    return counts[~on_trunk].sum() / counts.sum() if counts.any() else None


def _pattern(spread: dict[str, Any]) -> str:
    if spread["seeded_probability"] <= LIKELY:
        return "independent tumours"
    words = (two[spread[f"{name}_probability"] > LIKELY] for name, two in _PATTERNS.items())
    return ", ".join(filter(None, words))
