import subprocess
import sys

import pytest

from harness import Bench


def inverse(number, _folder):
    return {"inverse": 1 / number}


def test_a_patient_that_fails_is_a_missed_target_and_the_mean_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("logging.disable", lambda _: None)
    bench = Bench(tmp_path)
    table = bench.each(inverse, {"good": 2, "bad": 0})
    bench.at_least("mean", table.inverse.mean(), 0.5)
    bench.at_most("undefined", float("nan"), 1)
    assert [met for met, _ in bench.verdicts] == [False, True, False]
    assert "only 1 of 2 patients" in bench.verdicts[1][1]


@pytest.mark.slow
def test_the_default_model_meets_its_targets_on_the_papers_designs(checkout):
    script = checkout / "benchmarks" / "accuracy.py"
    done = subprocess.run([sys.executable, script, "scenarios"], capture_output=True, text=True)
    assert "3 of 3 targets met" in done.stdout, done.stdout + done.stderr
