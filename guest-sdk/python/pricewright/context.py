"""Why the logic runs, for whom and when; chance; and the tenant's shared cache."""

import dataclasses
import uuid
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

from wit_world.imports import caches, context

from . import json
from .errors import Error, ask
from .wire import moment_of


@dataclasses.dataclass(frozen=True)
class User:
    name: str
    email: str | None
    role: str
    groups: list[str]


@dataclasses.dataclass(frozen=True)
class Context:
    purpose: str
    name: str | None
    tenant: str | None
    # 0 at first, and one more in each pass over dirty items.
    pass_number: int
    may_write: bool
    is_distributed: bool
    is_full: bool
    time_zone: str
    locale: str
    weeks: Literal["sunday", "iso"]
    base_url: str | None
    user: User | None


def _known_fields(kind: Any, described: dict[str, Any]) -> dict[str, Any]:
    """A later host may add others."""
    return {field.name: described[field.name] for field in dataclasses.fields(kind)}


class Shared:
    """A part of the tenant's shared cache, by a name. Keys and values are kept as JSON, and may vanish at any time."""

    def __init__(self, name: str) -> None:
        self._name = name

    def get(self, key: object) -> Any:
        entry = caches.shared(json.dumps([self._name, key]))
        return None if entry is None else json.loads(entry)

    def set(self, key: object, value: object) -> None:
        """None removes it."""
        ask(caches.share, json.dumps([self._name, key]), None if value is None else json.dumps(value, to_keep=True))


class Surroundings:
    @cached_property
    def context(self) -> Context:
        described = json.loads(context.describe())
        user = described["user"] and User(**_known_fields(User, described["user"]))
        return Context(**_known_fields(Context, described | {"pass_number": described["pass"], "user": user}))

    def now(self) -> datetime:
        """When the run started, on the tenant's clock."""
        return moment_of(context.now())

    def shared(self, name: str) -> Shared:
        return Shared(name)

    def random_below(self, end: int) -> int:
        """The same run draws the same numbers, in every language."""
        if not 0 < end < 2**63:
            raise Error("no whole number is at least 0 and below that")
        while (bits := context.random()) >= 2**64 - 1 - (2**64 - 1) % end:
            pass
        return bits % end

    def random(self) -> Decimal:
        return Decimal(self.random_below(10**18)).scaleb(-18)

    def uuid(self) -> str:
        return str(uuid.UUID(int=context.random() << 64 | context.random() >> 2, version=4))
