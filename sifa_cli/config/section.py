"""What every group of settings has in common."""

from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Union, get_args, get_origin

import yaml
from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator, model_validator

PRESET_FOLDER = Path(__file__).parents[1] / "presets"
DEFAULTS = yaml.safe_load((PRESET_FOLDER / "default.yaml").read_text(encoding="utf-8"))

# Marks a setting as optional. Its default is stated once, in presets/default.yaml.
PRESET: Any = None


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    heading: ClassVar[str] = ""  # in a config file; none for the top level

    @model_validator(mode="before")
    @classmethod
    def _over_the_defaults(cls, given: Any) -> Any:
        defaults = DEFAULTS[cls.heading] if cls.heading else DEFAULTS
        return defaults | given if isinstance(given, dict) else given

    @field_validator("*", mode="before")
    @classmethod
    def _split_commas(cls, value: Any, info: ValidationInfo) -> Any:
        """Where a list is wanted, `a,b` means [a, b], in a file as on the command line."""
        if isinstance(value, str) and _wants_list(
            cls.model_fields[str(info.field_name)].annotation
        ):
            return [item.strip() for item in value.split(",")]
        return value


def _wants_list(annotation: Any) -> bool:
    kind, parts = get_origin(annotation), get_args(annotation)
    if kind in (Union, UnionType):
        return all(_wants_list(choice) for choice in parts if choice is not NoneType)
    return _wants_list(parts[0]) if kind is Annotated else kind is tuple
