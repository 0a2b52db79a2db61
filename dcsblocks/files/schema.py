"""Validation of a YAML tree with pydantic, reported by file and line."""

from enum import Enum
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from dcsblocks.files.errors import Problem, did_you_mean
from dcsblocks.files.json_schema import Schema, choice_schema
from dcsblocks.files.tree import Map, place_of
from dcsblocks.files.values import (
    HostPort,
    parse_choice,
    parse_duration,
    parse_host_port,
    parse_integer,
    parse_number,
    parse_truth,
    shown,
)

FORMAT = 1
DURATION_SCHEMA = {"anyOf": [{"type": "string", "pattern": r"^[-+.\deE]+ *[A-Za-z]+$"}, {"const": 0}]}


def _not_negative(seconds: float) -> float:
    if seconds < 0:
        raise ValueError("cannot be negative")
    return seconds


def _positive(seconds: float) -> float:
    if seconds <= 0:
        raise ValueError("must be longer than zero")
    return seconds


def _known_format(number: int) -> int:
    if number != FORMAT:
        raise ValueError(f"this release reads format {FORMAT}, not {number}")
    return number


Number = Annotated[float, BeforeValidator(lambda value: parse_number(value))]
Integer = Annotated[int, BeforeValidator(parse_integer)]
Truth = Annotated[bool, BeforeValidator(parse_truth)]
SignedSeconds = Annotated[
    float, BeforeValidator(lambda value: parse_duration(value)), WithJsonSchema(DURATION_SCHEMA)
]
Seconds = Annotated[SignedSeconds, AfterValidator(_not_negative)]
PositiveSeconds = Annotated[SignedSeconds, AfterValidator(_positive)]
Format = Annotated[Integer, AfterValidator(_known_format), WithJsonSchema({"const": FORMAT})]
Listen = Annotated[
    HostPort, PlainValidator(lambda value: parse_host_port(value)), WithJsonSchema({"type": "string"})
]


def any_case(*choices: str) -> BeforeValidator:
    """For `Annotated[str, any_case("a", "b")]`: one of the choices, typed in any letter case."""

    class Choice(BeforeValidator):
        def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> Schema:
            return choice_schema(choices)

    return Choice(lambda value: parse_choice(value, choices))


def by_name(kind: type[Enum]) -> BeforeValidator:
    """For `Annotated[Kind, by_name(Kind)]`: a member named in any letter case."""
    return BeforeValidator(lambda value: kind[parse_choice(value, kind.__members__)])


class Model(BaseModel):
    """A part of a file: keys match in any letter case, and an unknown key is refused with a suggestion."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _forgive_case(cls, data: Any, handler: Any) -> Any:
        if not isinstance(data, dict):
            return handler(data)
        try:
            return handler({str(key).lower(): value for key, value in data.items()})
        except ValidationError as error:
            known = [field.alias or name for name, field in cls.model_fields.items()]
            details: list[Any] = [_suggest(detail, known) for detail in error.errors()]
            raise ValidationError.from_exception_data(error.title, details) from None


def _suggest(detail: ErrorDetails, known: list[str]) -> dict[str, Any]:
    cause = _cause(detail)
    if detail["type"] == "extra_forbidden":
        cause += did_you_mean(str(detail["loc"][-1]), known)
    return {"type": "value_error", "loc": detail["loc"], "input": None, "ctx": {"error": cause}}


def _cause(detail: ErrorDetails) -> str:
    value = shown(detail["input"])
    match detail["type"]:
        case "value_error":
            return str(detail["ctx"]["error"])
        case "missing":
            return "is required"
        case "extra_forbidden":
            return "unknown key"
        case "dict_type" | "model_type" | "model_attributes_type":
            return f"should hold keys and values, not {value}"
        case "list_type" | "tuple_type":
            return f"should be a list such as [a, b], not {value}"
        case "string_type":
            return f"should be text, not {value}"
    return detail["msg"].replace("Input should", f"{value} should")


M = TypeVar("M", bound=BaseModel)


def validate(model: type[M], tree: Map, problems: list[Problem], subject: str = "") -> M | None:
    """The tree as a model, or None after adding all that is wrong to `problems`."""
    try:
        return model.model_validate(tree)
    except ValidationError as error:
        for detail in error.errors():
            path = [step for step in detail["loc"] if step != "[key]"]
            name = subject + "".join(
                f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path
            )
            problems.append(Problem(place_of(tree, path), name.lstrip("."), _cause(detail)))
        return None
