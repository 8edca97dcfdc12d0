"""What every group of settings has in common."""

from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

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
