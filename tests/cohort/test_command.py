import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sifa_cli import api
from tests.cohort.planted import patient_of, save, with_events
from tests.spread.stated import metadata_of, results_with_routes

PARENTS = [0, 1, 2, 2, 3]
SHARES = ["truncal_probability", "subclonal_probability", "metastasis_only_probability"]
ARM_8Q = "8", 47_000_000, 145_000_000


@pytest.fixture(scope="module")
def base():
    return patient_of(PARENTS)


@pytest.fixture
def cohort(tmp_path):
    """Of results, each named after its place."""
    (tmp_path / "genes.txt").write_text("APC\nKRAS\nTP53\nG10\n")
    config = api.load_config(None, {"drivers": str(tmp_path / "genes.txt")})

    def run(*every):
        folders = [save(tmp_path / f"P{at}", results) for at, results in enumerate(every)]
        return api.cohort(folders, tmp_path / "out", config)

    return run


def test_timing_and_parallel_hits(cohort, base):
    mutations = [("Apc", 2, 1), ("APC", 4, 1), ("KRAS", 4, 1), ("KRAS", 5, 1), ("TP53", 2, 0.7)]
    cnvs = [(*ARM_8Q, 3, "gain", 0.6), ("9", 1, 5_000_000, 2, "loss", 1)]
    found = cohort(with_events(base, mutations, cnvs, genome_doubled=True)).drivers.set_index(
        "event"
    )
    assert found["timing"].to_dict() == {
        "APC": "truncal",
        "KRAS": "subclonal",
        "TP53": "truncal",
        "G10": "in_no_clone",
        "8q gain": "subclonal",
        "genome doubling": "truncal",
    }
    assert found.loc["TP53", SHARES[:2]].tolist() == [0.7, 0.3]
    assert found.loc["8q gain", ["probability", *SHARES[:2]]].tolist() == [0.6, 0, 0.6]
    assert found.loc[["APC", "KRAS"], "parallel_probability"].tolist() == [0, 1]
    assert found.loc["G10", "mutations"] == "m10 (neutral tail)"
    assert found["metastasis_only_probability"].isna().all()


def test_doubt_about_the_tree_reaches_orders_and_parallel_hits(cohort, base):
    mutations = [("APC", 3, 1), ("KRAS", 4, 1), ("TP53", 3, 1), ("TP53", 4, 1)]
    trees = {"0,1,2,2,3": 0.5, "0,1,2,3,3": 0.4, "0,1,4,2,3": 0.1}
    found = cohort(with_events(base, mutations, trees=trees))
    row = found.orders.query("first == 'APC' and second == 'KRAS'").iloc[0]
    assert row[["n_both", "n_first_before", "n_second_before"]].tolist() == [1, 0.4, 0.1]
    assert found.drivers.set_index("event")["parallel_probability"]["TP53"] == 0.5


def test_a_planted_order_is_found_and_an_unreliable_patient_has_no_say(cohort, base):
    usual = with_events(base, [("APC", 2, 1), ("KRAS", 5, 1)])
    odd = with_events(
        base, [("APC", 5, 1), ("KRAS", 2, 1)], reliable=False, unreliable_because=["x"]
    )
    found = cohort(*[usual] * 7, odd)
    (row,) = found.orders.to_dict("records")
    assert [row[name] for name in ("first", "n_first_before", "n_second_before")] == ["APC", 7, 0]
    assert row["verdict"] == "precedes"
    assert found.patients.iloc[-1][["status", "k"]].tolist() == ["unreliable", 5]
    assert set(found.events["n_assessed"]) == {7}


def test_events_in_metastases_only_need_a_named_primary(cohort):
    design = [0, 1, 2, 2], np.array([[0.3, 0.4, 0], [0, 0, 0.7]])
    every = [
        results_with_routes(*design, metadata_of(["colon", "liver"], is_primary))
        for is_primary in ([True, False], [None, None])
    ]
    found = cohort(*(with_events(one, [("APC", 3, 1), ("KRAS", 4, 1)]) for one in every))
    timings = found.drivers.query("event != 'G10'")["timing"].tolist()
    assert timings == ["subclonal", "metastasis_only", "subclonal", "subclonal"]
    assert found.patients["seeding_pattern"][0] == "monoclonal"


def test_a_patient_counts_only_for_what_it_could_show(cohort, base):
    full = with_events(base, [("APC", 2, 1)], [(*ARM_8Q, 2, "gain", 1)])
    no_genes = replace(full, mutations=full.mutations.drop(columns="gene"))
    found = cohort(full, no_genes, no_genes, with_events(base, copy_number_from="none"))
    events = found.events.set_index("event")[["n_assessed", "n_patients"]]
    assert events.loc[["APC", "8q gain"]].to_numpy().tolist() == [[2, 1], [3, 3]]
    counts = base.clones.groupby("clone")["n_mutations"].first()
    assert found.patients["subclonal_share"][0] == round(1 - counts[2] / counts.sum(), 3)


def test_a_doubling_below_the_trunk_is_subclonal(cohort, base):
    clones = base.clones.assign(doubling_probability=0.9 * (base.clones["clone"] == 3))
    found = cohort(with_events(replace(base, clones=clones)))
    assert found.patients.loc[0, ["genome_doubled", "doubled_subclones"]].tolist() == [False, "3"]
    (row,) = found.drivers.query("kind == 'doubling'").itertuples()
    assert (row.timing, row.clones, row.probability) == ("subclonal", "3", 0.9)


def test_every_format_and_every_state_is_listed(sifa, checkout, tmp_path):
    stored = checkout / "tests" / "steps"
    for name in ("format_1", "format_1_paper", "format_2", "format_3"):
        shutil.copytree(stored / name, tmp_path / name)
    for name in ("edited", "refiltered", "no_runs", "started"):
        shutil.copytree(stored / "format_2", tmp_path / name)
    (tmp_path / "edited/results/clones.tsv").write_text("clone\n3\n")
    with (tmp_path / "refiltered/qc.tsv").open("a") as stream:
        stream.write("\n")
    for folder in [*tmp_path.glob("no_runs/K*"), tmp_path / "started/results"]:
        shutil.rmtree(folder)
    shutil.copytree(stored / "format_2/results", tmp_path / "copied/results")
    outcome = sifa("cohort", *sorted(tmp_path.iterdir()), tmp_path / "typo", "-o", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/patients.tsv", sep="\t", index_col="patient")
    left_out = {"edited": "unreadable", "refiltered": "outdated"}
    left_out |= dict.fromkeys(["started", "typo"], "unfinished")
    assert len(table) == 10
    assert table["status"][table["status"] != "done"].to_dict() == left_out
    assert all(f"Warning: {name} is not counted" in outcome.stderr for name in left_out)
    assert table.loc["format_1", "parents"] == "0,1,2"
    drivers = pd.read_csv(tmp_path / "out/drivers.tsv", sep="\t")
    assert (
        "5q loss"
        in drivers.query("patient == 'format_1' and timing == 'truncal'")["event"].tolist()
    )


def test_names_tell_directories_apart_and_stay_text(base, tmp_path):
    results = with_events(base, [("APC", 2, 1)])
    folders = [save(tmp_path / name / "out", results) for name in ("=1+1", "b")]
    (folders[1] / "results" / "drivers.txt").write_text("APC\n")
    assert api.cohort(folders, tmp_path).patients["patient"].tolist() == ["=1+1", "b"]
    assert (tmp_path / "drivers.tsv").read_text().splitlines()[1].startswith("'=1+1\tAPC\t")
    assert "\t./=1+1/out/report.html\n" in (tmp_path / "patients.tsv").read_text()
    folders.append(save(tmp_path / "c", results))
    assert api.cohort(folders, tmp_path).patients["patient"][1] == "b/out"


def test_mistakes(sifa, base, tmp_path):
    patient = save(tmp_path / "P", with_events(base))
    twice = sifa("cohort", patient, patient / ".." / "P", "-o", tmp_path / "out", status=2)
    assert "the same directory" in twice.stderr
    assert "would be replaced" in sifa("cohort", patient, "-o", patient, status=2).stderr
    (tmp_path / "patients.tsv").write_text("patient\tinput\n")
    assert "did not write it" in sifa("cohort", patient, "-o", tmp_path, status=1).stderr
    assert (tmp_path / "patients.tsv").read_text() == "patient\tinput\n"
    nothing = sifa("cohort", tmp_path / "absent", "-o", tmp_path / "out", status=1)
    assert "No directory holds finished results" in nothing.stderr


def test_the_manual_names_every_column(checkout, cohort, base):
    results = results_with_routes([0, 1, 2], 0.7 * np.eye(2), metadata_of(["colon", "liver"]))
    tables = results.migrations, results.routes, results.sites, results.clone_sites
    pages = {
        "spread": [*tables, results.summary["spread"]],
        "cohorts": vars(cohort(with_events(base))).values(),
    }
    for page, described in pages.items():
        text = (checkout / "docs" / f"{page}.md").read_text("utf-8")
        assert [name for table in described for name in table if f"`{name}`" not in text] == []
