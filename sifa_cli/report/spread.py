"""The routes of spread in sentences and in the rows of a table, for the page and the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from sifa_cli.report.tables import Row, records
from sifa_cli.results.patient import LEAST_RIVAL, Patient
from sifa_cli.text.words import listed, probability

MOST_SOURCES = 3  # named for one site


def has_routes(patient: Patient) -> bool:
    """Routes on a tree that is not reliable are left to the result files."""
    return patient.results.migrations is not None and patient.is_reliable


def site_rows(patient: Patient) -> list[Row]:
    """Each site with its likeliest sources. The primary comes first."""
    if not has_routes(patient):
        return []
    results = patient.results
    rows: dict[str, Row] = {row["site"]: row | {"sources": []} for row in records(results.sites)}
    for route in records(results.routes):
        sources = rows[route["to_site"]]["sources"]
        if route["probability"] >= LEAST_RIVAL and len(sources) < MOST_SOURCES:
            sources.append((route["from_site"], route["probability"]))
    shown = (row for row in rows.values() if row["n_samples"] or row["primary_probability"] > 0)
    return sorted(shown, key=lambda row: not row["is_primary"])


def describe_primary(patient: Patient) -> str:
    """Empty if it was given, and sampled."""
    rows = sorted(site_rows(patient), key=lambda row: -row["primary_probability"])
    if rows[0]["primary_probability"] == 1 and rows[0]["n_samples"]:
        stated = any(row.get("is_primary") for row in patient.summary["metadata"].values())
        return "" if stated else f"The primary is inferred to be {rows[0]['site']}."
    if rows[0]["primary_probability"] == 1:
        return "No sample shows the primary, so little can be said of what arose there."
    candidates = [
        f"{row['site'] if row['n_samples'] else 'a site that was not sampled'} "
        f"({probability(row['primary_probability'])})"
        for row in rows[:MOST_SOURCES]
        if row["primary_probability"] >= LEAST_RIVAL or row is rows[0]
    ]
    return f"The primary was not given: it is {listed(candidates, last=' or ')}."


def describe_pattern(patient: Patient) -> str:
    found: Mapping[str, Any] = patient.summary["spread"]
    rows = site_rows(patient)
    claims = {"polyclonal": "a metastasis was seeded by several clones"}
    if len(rows) > 2:
        claims["metastasis_to_metastasis"] = "one metastasis seeded another"
    if any(row["n_samples"] and row["primary_probability"] > 0 for row in rows):
        claims["reseeding"] = "a metastasis reseeded the primary"
    chances = [
        f"that {text}, {probability(found[f'{key}_probability'])}" for key, text in claims.items()
    ]
    first = chances[0].replace(", ", " is ")
    return f"The probability {'; '.join([first, *chances[1:]])}."


def terminal_lines(patient: Patient) -> Iterator[str]:
    if not has_routes(patient):
        return
    yield describe_primary(patient)
    for row in site_rows(patient):
        if not row["is_primary"] and row["sources"]:
            sources = ", ".join(f"{site} ({probability(odds)})" for site, odds in row["sources"])
            several = probability(row["polyclonal_probability"])
            yield f"{row['site']}: seeded from {sources}; by several clones, {several}."
    yield describe_pattern(patient)
