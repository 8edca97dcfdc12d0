"""Which model a config asks for, and the keys that have no effect on it."""

from pathlib import Path

import pytest
import yaml

from sifa_cli.config.loading import PRESETS, load_config
from sifa_cli.config.methods import ONLY_FOR, RETIRED

OLD = Path(__file__).parents[1] / "steps"
# The lines of the paper preset of sifa 0.1.0 that the present one lacks.
OLD_PAPER = """
model: {max_mutant_copies: 2, max_total_copies: 4, zeta: 0.01, fraction_prior: 1.5,
  pi_prior: [10000, 1], clone_weight_prior: null, founder_penalty: 0, absent_below: 0,
  error_rate: 0, outlier_prior: null, allow_for_qc: false, depth_bias: false, baseline: median,
  allele_specific: false, complex_segments: false, diploid_x: true}
select: {margin_per_sample: 0, margin_per_locus: 0, min_mutations: 0, min_mutation_share: 0}
"""


@pytest.fixture
def load(tmp_path, caplog):
    """The config of some text, and the keys that were warned of."""

    def load_text(text):
        caplog.clear()
        (tmp_path / "my.yaml").write_text(text)
        return load_config(tmp_path / "my.yaml"), [line.split("`")[1] for line in caplog.messages]

    return load_text


def test_a_copy_of_the_old_paper_preset_is_the_papers_model(load):
    (config, idle), paper = load(OLD_PAPER), load_config("paper")
    assert config.effective(include={"model"}) == paper.effective(include={"model"})
    assert (config.model.method, config.max_k, idle) == ("paper", 20, [])


def test_a_model_between_the_two_is_the_default_one_and_says_what_it_ignores(load):
    config, idle = load(OLD_PAPER.replace("depth_bias: false", "depth_bias: true"))
    assert (config.model.method, config.max_k) == ("default", 250)
    assert {"model.zeta", "model.depth_bias"} < set(idle)


@pytest.mark.parametrize(
    ("path", "method"),
    [
        (OLD / "format_1/results/config.yaml", "default"),
        (OLD / "format_1_paper/results/config.yaml", "paper"),
        (OLD / "format_2/results/config.yaml", "default"),
        (OLD / "format_3/results/config.yaml", "default"),
        *((path, name) for name, path in PRESETS.items()),
    ],
)
def test_files_that_sifa_wrote_warn_of_nothing(load, path, method):
    config, idle = load(path.read_text())
    assert (config.model.method, idle) == (method, [])
    assert load(yaml.safe_dump(config.effective()))[1] == []


@pytest.mark.parametrize("key", RETIRED)
def test_a_retired_key_is_accepted_and_says_so_once(load, key):
    assert load(f"{key}: {RETIRED[key]}") == (load_config(), [key])


@pytest.mark.parametrize(("method", "other"), [("default", "paper"), ("paper", "default")])
def test_a_key_of_the_other_model_says_so(load, method, other):
    values = load_config().model_dump(mode="json")
    given = {key: values[key.split(".")[0]][key.split(".")[1]] for key in ONLY_FOR[method]}
    assert load(yaml.safe_dump(given | {"preset": method}))[1] == []
    assert sorted(load(yaml.safe_dump(given | {"preset": other}))[1]) == sorted(given)


def test_an_edit_to_a_copy_of_the_default_preset_is_noticed(load):
    assert load(PRESETS["default"].read_text().replace("zeta: 0.01", "zeta: 0.2"))[1] == [
        "model.zeta"
    ]
