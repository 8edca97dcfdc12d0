from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.report.arms import MEGABASE, human_arms
from sifa_cli.report.events import Genome, events_of, largest_first
from sifa_cli.report.genes import driver_mutations
from sifa_cli.results.patient import Patient
from tests.cohort.planted import patient_of, with_events

HUMAN = [("20", 30), ("1", 240)]


def events(changes, loci):
    """`changes` are (chromosome, start, end, kind) and `loci` (chromosome, place), in megabases."""
    cnvs = pd.DataFrame(changes, columns=["chrom", "start", "end", "kind"])
    cnvs = cnvs.assign(start=cnvs["start"] * MEGABASE + 1, end=cnvs["end"] * MEGABASE)
    table = pd.DataFrame(loci, columns=["chrom", "pos"])
    genome = Genome(table.assign(pos=table["pos"] * MEGABASE), cnvs)
    return largest_first(events_of(cnvs.assign(clone=2, probability=1.0), genome))


def names(changes, loci):
    return [event.name.replace("\N{EN DASH}", "-") for event in events(changes, loci)]


def test_events_are_named_after_arms_and_come_largest_first():
    changes = [
        ("17", 0, 20, "loh"),
        ("8", 50, 80, "gain"),
        ("8", 110, 140, "gain"),
        ("7", 0, 158, "gain"),
        ("13", 0, 114, "loss"),
        ("9", 21, 23, "loss"),
    ]
    expected = ["chr7 gain", "13q loss", "8q gain", "17p LOH", "9p:21.0-23.0 Mb loss"]
    assert names(changes, HUMAN) == expected


def test_a_change_that_just_crosses_the_centromere_is_one_event():
    assert names([("16", 0, 38, "gain")], HUMAN) == ["16p gain"]
    assert names([("16", 0, 50, "gain")], HUMAN) == ["16p gain", "16q:37-50 Mb gain"]


def test_a_gap_is_bridged_unless_it_has_an_unchanged_locus():
    changes = [("8", 50, 60, "gain"), ("8", 120, 140, "gain")]
    assert names(changes, HUMAN) == ["8q gain"]
    assert names(changes, [*HUMAN, ("8", 90)]) == ["8q:120-140 Mb gain", "8q:50.0-60.0 Mb gain"]


def test_an_unknown_genome_has_chromosomes_and_coordinates():
    mouse = [(chrom, place) for chrom in ("8", "17") for place in (5, 20, 40, 70, 90)]
    changes = [("17", 4, 91, "loss"), ("8", 60, 91, "gain")]
    assert names(changes, mouse) == ["chr17 loss", "chr8:60-91 Mb gain"]


@pytest.mark.parametrize(
    ("furthest", "centromere"),
    [({"9": 141}, 49), ({"17": 83}, 43), ({}, 46), ({"9": 141, "17": 83}, None), ({"30": 5}, None)],
    ids=["GRCh37", "GRCh38", "either", "neither", "a dog"],
)
def test_the_build_is_told_from_positions(furthest, centromere):
    places = {"9": 100, "20": 30} | furthest
    arms = human_arms({chrom: place * MEGABASE for chrom, place in places.items()})
    assert (arms and arms["9"][0].end / MEGABASE) == centromere


@given(st.sets(st.integers(0, 13), min_size=1), st.booleans())
def test_events_cover_the_changed_loci_and_no_other(changed, is_human):
    loci = [("8", 10 * at + 5) for at in range(14)] + HUMAN * is_human
    found = events([("8", 10 * at + 2, 10 * at + 8, "gain") for at in changed], loci)
    covering = [sum(event.covers((10 * at + 5) * MEGABASE) for event in found) for at in range(14)]
    assert covering == [at in changed for at in range(14)]


@pytest.mark.parametrize(
    ("clones", "loss", "minor", "doubled", "expected"),
    [
        ([3], 2, np.nan, False, True),
        ([3], 2, np.nan, True, False),
        ([2], 3, np.nan, False, False),
        ([2], 2, 0.0, True, True),
        ([2], 2, 1.0, True, False),
        ([3], 4, 0.0, False, False),
        ([2, 3], None, 1.0, False, True),
        ([3, 4], None, 1.0, False, False),
    ],
)
def test_second_hits(clones, loss, minor, doubled, expected):
    cnvs = [("1", 1, 240_000_000, loss, "loss", 1.0)] if loss else []
    mutations = [("TP53", clone, 1.0) for clone in clones]
    results = with_events(patient_of([0, 1, 2, 2]), mutations, cnvs, genome_doubled=doubled)
    results = replace(results, mutations=results.mutations.assign(minor_cn=minor))
    assert driver_mutations(Patient(results), frozenset(["TP53"]))[0].second_hit is expected
