"""A record is some entries of `summary.json`, and a table is one of a result's CSV files."""

from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field


def entry(meaning: str, default: Any = None) -> Any:
    return Field(default, description=meaning)


class Record(BaseModel):
    """A field that is not given does not apply to the result: it has its default, and is not written."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @property
    def entries(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)

    def __or__(self, other: Self) -> Self:
        return self.model_validate(self.entries | other.entries)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self.entries.items())})"


class Table(str):
    """The name of a table. `columns` are those that it cannot do without. One with a `heading` is shown to people."""

    known: ClassVar[dict[str, "Table"]] = {}
    meaning: str
    columns: list[str]
    heading: str

    def __new__(cls, name: str, meaning: str, columns: str, heading: str = "") -> Self:
        table = cls.known[name] = super().__new__(cls, name)
        table.meaning, table.columns, table.heading = meaning, columns.split(), heading
        return table

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)
