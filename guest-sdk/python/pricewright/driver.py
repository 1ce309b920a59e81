"""The loop over a batch, which follows the steps of `wit/flow.wit`."""

import decimal
import os
import sys
from collections.abc import Callable
from decimal import Decimal
from operator import itemgetter
from typing import Any

from wit_world.imports import batch, caches, flow
from wit_world.imports import types as wit
from wit_world.imports.flow import Step

from . import functions, json
from .api import Api
from .errors import Error, describe, sendable
from .logic import GIVEN, Element, Logic
from .reads import Batch
from .wire import MISSING, column_of, date_of, from_wire, to_wire

_CARRIED = GIVEN.index("carried")
_SKIPPED = object()
# The bindings make every step by calling this. Calling the enum itself would take an eighth of a run's time.
vars(flow)["Step"] = tuple(Step).__getitem__
type _Call = Callable[[list[Any]], Any]


def _caller(element: Element) -> _Call:
    function, positions = element.function, element.arguments
    pick = itemgetter(*positions) if positions else None
    call: _Call
    if pick is None:
        call = lambda _: function()
    elif len(positions) == 1:
        call = lambda values: function(pick(values))
    else:
        call = lambda values: function(*pick(values))

    def with_state(values: list[Any]) -> Any:
        values[_CARRIED] = json.loads(caches.carried() or "{}")
        result = call(values)
        caches.carry(json.dumps(values[_CARRIED], to_keep=True))
        return result

    return with_state if _CARRIED in positions else call


class Driver:
    def __init__(self, logic: Logic) -> None:
        self._logic, self._batch = logic, Batch(logic.tables)
        self._steps = [
            (at, _caller(own), own.declared.get("kind") == "decimal") for at, own in enumerate(logic.elements)
        ]
        self._answers: tuple[list[Any], object] | None = None
        # What one item does to these must not reach the next.
        self._arithmetic, self._random = decimal.getcontext().copy(), sys.modules.get("random")

    def calculate(self, count: int) -> None:
        functions.has_host = True
        self._batch.start([column_of(column) for column in batch.items()], date_of(batch.target_date()))
        api = Api(self._batch, self._logic.names(), self._logic.writes)
        inputs = [column_of(column) for column in batch.inputs()]
        answers, inputs_differ = (
            self._read_answers([column[0] for column in inputs]),
            any(len(column) > 1 for column in inputs),
        )
        items, step = self._logic.items.rows_of(self._batch.columns, count), flow.proceed()
        for at, item in enumerate(items):
            if step is Step.STOP:
                return
            if inputs_differ:
                answers = self._read_answers([column[at] for column in inputs])
            api.local.clear()
            decimal.setcontext(self._arithmetic.copy())
            if self._random:
                self._random.seed(os.urandom(16))
            step = self._calculate_item(at, [api, item, answers, None], step)

    def _read_answers(self, cells: list[Any]) -> object:
        """They can be a whole file, so they are read again only if they have changed."""
        if self._answers is None or self._answers[0] != cells:
            self._answers = cells, self._logic.form.read(cells)
        return self._answers[1]

    def _calculate_item(self, item: int, values: list[Any], step: Step) -> Step:
        """Returns the step at the start of the next item."""
        compute, end_with_decimal = Step.COMPUTE, flow.end_with_decimal
        has_skipped = False
        for element, call, is_decimal in self._steps:
            if step is not compute:
                step = self._show_state(values, step)
                if step is Step.SKIP_ITEM:
                    return flow.proceed()
                if step is Step.STOP:
                    return step
                if step is not compute:
                    has_skipped |= step is Step.SKIP_ELEMENT
                    values.append(from_wire(flow.override_value()) if step is Step.TAKE_OVERRIDE else _SKIPPED)
                    step = flow.end_element(item, element, MISSING)
                    continue
            try:
                if has_skipped:
                    self._check_arguments(element, values)
                value = call(values)
                # Most results are everyday amounts, whose text is the quickest way to their digits.
                if is_decimal and type(value) is Decimal:
                    whole, _, fraction = str(value).partition(".")
                    digits = whole + fraction
                    if len(digits) < 19 and digits.isdigit():
                        values.append(value)
                        step = end_with_decimal(item, element, int(digits), len(fraction))
                        continue
                outcome = self._outcome(element, value)
            except BaseException as error:  # noqa: BLE001 - even `exit()` fails only its item
                return flow.fail_element(item, element, describe(error, self._logic.elements[element].place))
            # Later elements see the number that is shown, should it have been rounded to fit.
            values.append(from_wire(outcome) if is_decimal else value)
            step = flow.end_element(item, element, outcome)
        return step

    def _outcome(self, element: int, value: object) -> wit.Value:
        declared = self._logic.elements[element].declared
        if "kind" not in declared:
            return MISSING
        if value is None and not declared["optional"]:
            raise Error("it gives None; return a value, or add `| None` to its type")
        return to_wire(value, declared["kind"])

    def _check_arguments(self, element: int, values: list[Any]) -> None:
        for position in self._logic.elements[element].arguments:
            if values[position] is _SKIPPED:
                raise Error(f"it needs the element `{self._logic.names()[position - len(GIVEN)]}`, which was skipped")

    def _show_state(self, values: list[Any], step: Step) -> Step:
        while step is Step.SHOW_STATE:
            self._batch.forget()
            named = {str(name): value for name, value in values[0].local.items()} | dict(
                zip(self._logic.names(), values[len(GIVEN) :])
            )
            shown = (f"{json.dumps(name)}:{_as_json(value)}" for name, value in named.items() if value is not _SKIPPED)
            flow.show_state("{" + ",".join(shown) + "}")
            step = flow.proceed()
        if step is Step.OTHER:
            flow.abort(flow.AbortReason.PANIC, "the host sent a step that this SDK does not know")
        return step


def _as_json(value: object) -> str:
    try:
        text = json.dumps(value)
    except TypeError, ValueError, RecursionError:
        text = json.dumps(repr(value))
    return text if sendable(text) == text else json.dumps(sendable(text, 1000) + "…")
