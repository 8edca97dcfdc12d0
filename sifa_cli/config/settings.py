"""The whole configuration. Its defaults are the `default` preset."""

import re
from collections.abc import Iterable
from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveInt, field_validator

from sifa_cli.config.fit import ModelSettings, SamplerSettings, SelectSettings
from sifa_cli.config.inputs import InputSettings
from sifa_cli.config.methods import other_models_keys
from sifa_cli.config.prepare import QcSettings, SegmentSettings
from sifa_cli.config.report import ReportSettings
from sifa_cli.config.section import PRESET, Section
from sifa_cli.limits import MAX_K

PAPER_MAX_K = 20  # its scan fits every smaller K too


class Config(Section):
    """Every setting, in the sections of a config file, as in `config.qc.low_vaf`.

    It cannot be changed once made. `Config()` has the defaults, and `load_config` makes others.
    """

    k: tuple[int, ...] | None = PRESET
    seed: NonNegativeInt = PRESET
    threads: PositiveInt | None = PRESET
    sex: Literal["female", "male"] | None = PRESET
    drivers: str | None = PRESET
    input: InputSettings = InputSettings()
    segment: SegmentSettings = SegmentSettings()
    qc: QcSettings = QcSettings()
    model: ModelSettings = ModelSettings()
    sampler: SamplerSettings = SamplerSettings()
    select: SelectSettings = SelectSettings()
    report: ReportSettings = ReportSettings()

    @property
    def max_k(self) -> int:
        """The largest K that `pipeline` tries unasked."""
        return self.select.max_k or (PAPER_MAX_K if self.model.method == "paper" else MAX_K)

    def effective(self, **which: Any) -> dict[str, Any]:
        """As JSON, the settings that bear on the chosen model. `which` is as for `model_dump`."""
        settings = self.model_dump(mode="json", **which)
        for key in other_models_keys(self.model.method):
            section, _, name = key.partition(".")
            settings.get(section, {}).pop(name, None)
        return settings

    @field_validator("k", mode="before")
    @classmethod
    def _expand_k(cls, value: Any) -> tuple[int, ...] | None:
        """5, "3-7", "3,5" or a list of these, as sorted distinct numbers."""
        if value is None:
            return None
        items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return tuple(
            sorted({k for part in ",".join(map(str, items)).split(",") for k in _ks(part)})
        )


def _ks(text: str) -> range:
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:[-\N{EN DASH}]\s*(\d{1,9})\s*)?", text)
    if match is None:
        raise ValueError("give a whole number (5), a range (3-7) or a list (3,5)")
    first, last = int(match[1]), int(match[2] or match[1])
    if first > last:
        raise ValueError(f"write the range from low to high, as {last}-{first}")
    if first < 2 or last > MAX_K:
        raise ValueError(f"K counts the normal cells as a clone, and must be from 2 to {MAX_K}")
    return range(first, last + 1)
