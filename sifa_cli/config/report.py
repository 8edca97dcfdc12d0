"""Settings of `report` and `export`."""

from typing import Literal

from pydantic import field_validator

from sifa_cli.config.section import PRESET, Section

FigureFormat = Literal["svg", "pdf", "png"]


class ReportSettings(Section):
    heading = "report"

    figure_formats: tuple[FigureFormat, ...] = PRESET  # SVG is written whatever this says
    time_order: tuple[str, ...] | None = PRESET

    @field_validator("time_order")
    @classmethod
    def _is_a_series(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names is None:
            return None
        if len(names) < 2:
            raise ValueError("name at least two samples, earliest first")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"sample {repeated[0]!r} is named twice")
        return names
