"""From a preset or a YAML file, and options over it, to a checked `Config`."""

import difflib
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from pydantic import ValidationError

from sifa_cli.config.methods import RETIRED, idle_keys
from sifa_cli.config.section import PRESET_FOLDER, Section
from sifa_cli.config.settings import Config
from sifa_cli.errors import UsageError, problem_list
from sifa_cli.text.decoding import read_text

logger = logging.getLogger(__name__)

PRESETS = {path.stem: path for path in sorted(PRESET_FOLDER.glob("*.yaml"))}

_NULL = "tag:yaml.org,2002:null"


class _Given(NamedTuple):
    value: Any
    place: str


def load_config(
    source: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Config:
    """Make the settings that every step takes.

    A key that has no effect on the chosen model is accepted with a warning.

    Args:
        source: A preset's name or a YAML file, which changes the defaults.
        overrides: Further changes, by dotted key, such as `{"k": "3-7", "qc.enabled": False}`.

    Returns:
        The checked settings.

    Raises:
        UsageError: A kind of `SifaError`. It lists every setting that cannot be right.
    """
    problems: list[str] = []
    given = {} if source is None else _read_source(source, problems)
    for key, value in (overrides or {}).items():
        if key in _KEYS or key in RETIRED:
            given[key] = _Given(value, "options")
        else:
            problems.append(f"options: {_unknown(key)}")
    try:
        config = Config.model_validate(_nest(given))
    except ValidationError as error:
        problems.extend(_describe(detail, given) for detail in error.errors())
    if problems:
        raise UsageError(str(problem_list("Cannot use these settings:", problems)))
    method = config.model.method
    own = {
        key: value for key, (value, at) in given.items() if not at.startswith(str(PRESET_FOLDER))
    }
    for key in idle_keys(own, method):
        why = (
            "no longer has any effect" if key in RETIRED else f"has no effect on the {method} model"
        )
        logger.warning("%s: `%s` %s, and can be left out.", given[key].place, key, why)
    return config


def _dotted_keys(section: type[Section], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from _dotted_keys(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name


_KEYS = tuple(_dotted_keys(Config))
_SECTIONS = sorted({key.rpartition(".")[0] for key in _KEYS} - {""})


def _read_source(source: str | Path, problems: list[str]) -> dict[str, _Given]:
    path = PRESETS.get(source, Path(source)) if isinstance(source, str) else source
    if not path.exists():
        raise UsageError(
            f"The config {source} does not exist. Give a YAML file or a preset: "
            f"{', '.join(PRESETS)}."
        )
    reader = _FileReader(path, problems)
    root = _compose(path)
    if root is not None:
        reader.read_section(root, "")
    preset = reader.given.pop("preset", None)
    if preset is None:
        return reader.given
    if not isinstance(preset.value, str) or preset.value not in PRESETS:
        problems.append(f"{preset.place}: preset must be one of {', '.join(PRESETS)}.")
        return reader.given
    return _read_source(preset.value, problems) | reader.given


def _compose(path: Path) -> yaml.Node | None:
    # Word processors and web pages turn the spaces that YAML depends on into no-break spaces.
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
    try:
        return yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise UsageError(
            f"{path}{line} is not valid YAML: {error.problem}. Write `key: value`, one to a line, "
            "indent with spaces and not tabs, and close every quote and bracket."
        ) from error
    except (yaml.YAMLError, RecursionError) as error:
        raise UsageError(
            f"{path} is not a YAML file. Give one like configs/default.yaml."
        ) from error


class _FileReader:
    """Collects settings from YAML nodes, which keep their line numbers and their text as typed.

    The setting's own type decides what the text means, so a sample called `01` or `no` keeps
    its name.
    """

    def __init__(self, path: Path, problems: list[str]) -> None:
        self.path = path
        self.problems = problems
        self.given: dict[str, _Given] = {}

    def read_section(self, node: yaml.Node, prefix: str) -> None:
        if node.tag == _NULL:
            return
        if not isinstance(node, yaml.MappingNode):
            under = f" indented under `{prefix[:-1]}:`" if prefix else ""
            self._complain(
                node, f"expected `key: value` lines{under}, with a space after the colon."
            )
            return
        for name, key_node, value_node in self._entries(node):
            key = prefix + name
            if key in _SECTIONS:
                self.read_section(value_node, f"{key}.")
            elif key in self.given:
                self._complain(key_node, f"`{key}` is given twice. Keep one.")
            elif key in _KEYS or key in RETIRED or key == "preset":
                self.given[key] = _Given(self._value(value_node), self._place(key_node))
            else:
                self._complain(key_node, _unknown(key))

    def _entries(self, node: yaml.MappingNode) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
        seen = set()
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                self._complain(key, "a key must be a plain name.")
            elif key.value in seen:
                self._complain(key, f"`{key.value}` is given twice. Keep one.")
            else:
                seen.add(key.value)
                yield key.value, key, value

    def _value(self, node: yaml.Node) -> Any:
        if isinstance(node, yaml.SequenceNode):
            return [self._item(item) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return {name: self._item(item) for name, _, item in self._entries(node)}
        return None if node.tag == _NULL else node.value

    def _item(self, node: yaml.Node) -> str:
        if isinstance(node, yaml.ScalarNode):
            return node.value
        self._complain(node, "expected a single value here, not a list or a mapping.")
        return ""

    def _place(self, node: yaml.Node) -> str:
        return f"{self.path}, line {node.start_mark.line + 1}"

    def _complain(self, node: yaml.Node, problem: str) -> None:
        self.problems.append(f"{self._place(node)}: {problem}")


def _unknown(key: str) -> str:
    def likeness(known: str) -> float:
        # The last word counts most, so that a right name in the wrong section is found.
        typed, right = key.lower().rpartition(".")[2], known.rpartition(".")[2]
        whole = difflib.SequenceMatcher(None, key.lower(), known).ratio()
        return 2 * difflib.SequenceMatcher(None, typed, right).ratio() + whole

    nearest = max([*_KEYS, *_SECTIONS, "preset"], key=likeness)
    return f"unknown key `{key}`. Did you mean `{nearest}`?"


def _nest(given: Mapping[str, _Given]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, (value, _) in given.items():
        *sections, name = key.split(".")
        section = nested
        for part in sections:
            section = section.setdefault(part, {})
        section[name] = value
    return nested


def _describe(detail: Mapping[str, Any], given: Mapping[str, _Given]) -> str:
    location = ".".join(map(str, detail["loc"]))
    cause = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    cause = cause.partition(", unable to")[0].rstrip(".")
    for key, (value, place) in given.items():
        if f"{location}.".startswith(f"{key}."):
            shown = "empty" if value is None else repr(value)
            return f"{place}: `{key}` is {shown}: {cause}."
    return f"`{location}`: {cause}." if location else f"{cause}."
