"""Errors that fail one item, and where in the author's code they came from."""

import decimal
from collections.abc import Callable

from componentize_py_types import Err

# Far below what one call may carry, so that no message can fail an item by its size.
MOST_SIGNS = 16_000
# Where the build mounts the logic's folder.
AUTHORS_FOLDER = "/0/"


class Error(Exception):
    """Raised in an element, it fails that item with its message. One from the host has a `code`, such as "no-row"."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


def ask[*Arguments, T](function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """Calls a function of the host that can give an error."""
    try:
        return function(*arguments)
    except Err as refusal:
        cause = refusal.value
    raise Error(cause.message, cause.code)


def sendable(message: object, most: int = MOST_SIGNS) -> str:
    return str(message)[:most].encode("utf-8", "backslashreplace").decode()


def describe(error: BaseException, fallback_place: str) -> str:
    """The message, with the last line of the author's that it passed."""
    place, step = fallback_place, error.__traceback__
    while step:
        file = step.tb_frame.f_code.co_filename
        if file.startswith(AUTHORS_FOLDER):
            place = f"{file.removeprefix(AUTHORS_FOLDER)}:{step.tb_lineno}"
        step = step.tb_next
    return f"{sendable(_in_words(error), 1000)} (at {place})"


def _in_words(error: BaseException) -> str:
    if isinstance(error, Error):
        return str(error)
    if isinstance(error, ImportError):
        return f"{error}; a logic has no files, and only the modules that the top of logic.py imports"
    if isinstance(error, decimal.FloatOperation):
        return 'a float is not exact; write the number as Decimal("0.15")'
    if isinstance(error, ZeroDivisionError) or "DivisionUndefined" in str(error):
        return "division by zero"
    if "ConversionSyntax" in str(error):
        return "it is not a number"
    if isinstance(error, decimal.DecimalException):
        return "the result is no number, as after an overflow, a division by zero or the root of a negative"
    return f"{type(error).__name__}: {error}"
