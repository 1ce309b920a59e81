"""What leaves the logic: writes, messages, HTTP, and calls of other logics."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from wit_world.imports import effects, outside
from wit_world.imports.effects import WriteKind

from . import json as exact_json
from .errors import Error, ask
from .queries import Expr
from .tables import Table, table_of
from .wire import Value, to_wire


@dataclasses.dataclass(frozen=True, kw_only=True)
class Response:
    status: int
    # With names in lower case.
    headers: list[tuple[str, str]]
    body: bytes

    def text(self) -> str:
        """An error unless the status is one of success, so that no error page is taken for an answer."""
        if not 200 <= self.status < 300:
            raise Error(f"the server answered with the status {self.status}")
        return self.body.decode()

    def json(self) -> Any:
        return exact_json.loads(self.text())


def _has_effect[*Arguments](function: Callable[[*Arguments], None], *arguments: *Arguments) -> bool:
    try:
        ask(function, *arguments)
    except Error as error:
        if error.code == "not-allowed":
            return False
        raise
    return True


class Outside:
    """A write or a message gives False, and the item a warning, where the context does not allow it."""

    _writes: Sequence[Table]

    def _write(self, kind: WriteKind, row: object) -> bool:
        table = table_of(type(row))
        if table not in self._writes:
            raise Error(f"the logic does not declare the table; add it to `Logic(writes=[{type(row).__name__}])`")
        cells = []
        for name, column in zip(table.names, table.layout["columns"]):
            if getattr(row, name) is None and not column["optional"]:
                raise Error(f"the row's `{name}` is None")
            cells.append(to_wire(getattr(row, name), column["kind"]))
        return _has_effect(effects.write, self._writes.index(table), kind, cells)

    def add(self, row: object) -> bool:
        return self._write(WriteKind.ADD, row)

    def add_or_update(self, row: object) -> bool:
        return self._write(WriteKind.ADD_OR_UPDATE, row)

    def update(self, row: object) -> bool:
        return self._write(WriteKind.UPDATE, row)

    def delete(self, row: object) -> bool:
        return self._write(WriteKind.DELETE, row)

    def _send(self, kind: str, **fields: object) -> bool:
        return _has_effect(effects.send, exact_json.dumps({kind: fields}))

    def mail(self, to: str, subject: str, body: str, *, reply_to: str | None = None) -> bool:
        return self._send("mail", to=to, subject=subject, body=body, reply_to=reply_to)

    def event(self, name: str, data: object) -> bool:
        return self._send("event", name=name, data=data)

    def trigger(self, job: str, filter: Expr | None = None) -> bool:
        return self._send("trigger", job=job, filter=None if filter is None else filter.json)

    def http(
        self, method: str, url: str, *, headers: Mapping[str, str] | None = None, body: bytes = b"", json: object = None
    ) -> Response:
        """Only to what the tenant's allow-list names. Any status is a response."""
        sent = [(str(name), str(value)) for name, value in (headers or {}).items()]
        if json is not None:
            sent, body = [*sent, ("content-type", "application/json")], exact_json.dumps(json).encode()
        response = ask(outside.http, outside.Request(str(method), str(url), sent, bytes(body)))
        return Response(status=response.status, headers=response.headers, body=response.body)

    def call[Row](
        self,
        results: type[Row],
        logic: str,
        *key: Value,
        inputs: Mapping[str, object] | None = None,
        tenant: str | None = None,
    ) -> Row:
        """Runs a deployed logic for its item of that key. The fields of `results` name the elements that are wanted."""
        table = table_of(results)
        request = {
            "logic": logic,
            "tenant": tenant,
            "key": key,
            "inputs": inputs or {},
            "read": table.layout["columns"],
        }
        row: Row = table.rows(ask(outside.call, exact_json.dumps(request)), 1)[0]
        return row
