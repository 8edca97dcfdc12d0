"""The whole configuration. Its defaults are the `default` preset."""

from typing import Literal

from pydantic import NonNegativeInt, PositiveInt

from sifa_cli.config.fit import ModelSettings, SamplerSettings, SelectSettings
from sifa_cli.config.inputs import InputSettings
from sifa_cli.config.prepare import QcSettings, SegmentSettings
from sifa_cli.config.report import ReportSettings
from sifa_cli.config.section import Section


class Config(Section):
    k: tuple[int, ...] | None = None
    seed: NonNegativeInt = 1
    threads: PositiveInt | None = None
    sex: Literal["female", "male"] | None = None
    drivers: str | None = None
    input: InputSettings = InputSettings()
    segment: SegmentSettings = SegmentSettings()
    qc: QcSettings = QcSettings()
    model: ModelSettings = ModelSettings()
    sampler: SamplerSettings = SamplerSettings()
    select: SelectSettings = SelectSettings()
    report: ReportSettings = ReportSettings()
