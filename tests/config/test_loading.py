import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.config.loading import PRESETS, load_config
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError, UsageError


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "my.yaml"

    def load_text(text, overrides=None, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load_config(path, overrides)

    return load_text


def test_presets_have_the_same_text_in_configs(checkout):
    shown = {path.stem: path.read_text() for path in (checkout / "configs").glob("*.yaml")}
    assert shown == {name: path.read_text() for name, path in PRESETS.items()}
    assert set(shown) == {"default", "paper"}


def test_the_default_preset_is_the_defaults(load):
    assert load_config("default") == load("") == load("qc:\n") == load_config() == Config()


def test_options_override_a_file_which_overrides_its_preset(load):
    config = load("preset: paper\nseed: 4\nqc: {low_depth: 9, low_vaf: 2e-1}", {"qc.low_depth": 7})
    assert (config.seed, config.qc.low_depth, config.qc.low_vaf) == (4, 7, 0.2)
    assert not config.qc.spare_private


@pytest.mark.parametrize("name", ["default", "paper"])
def test_a_resolved_config_loads_back(load, name):
    config = load_config(name, {"k": "3-5", "input.samples": "01,NA"})
    assert load(config.model_dump_json()) == config
    assert load(yaml.safe_dump(config.model_dump(mode="json"))) == config


def test_names_stay_text(load):
    config = load("input:\n  normal: no\n  patient: 007\n  samples: [01, NA, no, null, 1.10]\n")
    assert (config.input.normal, config.input.patient) == ("no", "007")
    assert config.input.samples == ("01", "NA", "no", "null", "1.10")
    assert load("qc:\n  enabled: no\nseed: 010").model_dump(include={"seed"}) == {"seed": 10}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", " \t\n"])
def test_as_editors_save_it(load, encoding, newline):
    text = "input:\n\N{NO-BREAK SPACE} normal: Blüt\nseed: 3\n".replace("\n", newline)
    assert load(text, encoding=encoding) == load_config(None, {"input.normal": "Blüt", "seed": 3})


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        (5, (5,)),
        ("3-5", (3, 4, 5)),
        ("5, 3", (3, 5)),
        ([7, "2-3", 3], (2, 3, 7)),
        (range(2, 4), (2, 3)),
    ],
)
def test_k(k, expected):
    assert load_config(None, {"k": k}).k == expected


@pytest.mark.parametrize("k", [1, 251, "1-4", "7-3", "2-999999999", "", [], "3.5", True, "three"])
def test_impossible_k(k):
    with pytest.raises(UsageError, match="`k` is"):
        load_config(None, {"k": k})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "seed: 1\nqc:\n  low_dept: 3",
            "my.yaml, line 3: .*`qc.low_dept`. Did you mean `qc.low_depth`",
        ),
        ("gamma: 3\nlow_vaf: 0.2", "(?s)line 1.*line 2: .* Did you mean `qc.low_vaf`"),
        ("K: 3", "Did you mean `k`"),
        ("seed: 1\nseed: 2", "line 2: `seed` is given twice"),
        ("qc.low_vaf: 0.1\nqc: {low_vaf: 0.2}", "line 2: `qc.low_vaf` is given twice"),
        ("qc:\n  low_vaf: 0,2", "line 2: `qc.low_vaf` is '0,2'"),
        ("segment: {gamma: .inf}", "`segment.gamma` is"),
        ("segment: {gamma: 2, from_file: a.tsv}", "not both"),
        ("qc: false", "line 1: expected `key: value` lines indented under `qc:`"),
        ("qc:\n\tlow_vaf: 0.2", "line 2 is not valid YAML"),
        ("preset: best", "preset must be one of default, paper"),
        ("k: &a [*a]", "single value"),
    ],
)
def test_mistakes_are_named(load, text, message):
    with pytest.raises(UsageError, match=message):
        load(text)


def test_a_missing_file_lists_the_presets():
    with pytest.raises(UsageError, match=r"papr does not exist.*default, paper"):
        load_config("papr")


PIECES = ["k", "qc", "seed", "preset", "input", "samples", ": ", "\n", "  ", "3", *"[]{},-&*!?'~"]


@given(st.lists(st.sampled_from(PIECES), max_size=14))
def test_any_text_gives_a_config_or_a_short_error(load, pieces):
    try:
        assert isinstance(load("".join(pieces)), Config)
    except SifaError as error:
        assert "my.yaml" in str(error)
