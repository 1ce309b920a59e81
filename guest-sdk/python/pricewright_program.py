"""What the component exports. `pricewright build` starts here, and the author's `logic.py` is imported once, at that time."""

import gc
import importlib

from wit_world import exports

from pricewright import Logic
from pricewright.driver import Driver

# A component has no files, so whatever the library would import on first use must be there by now.
ENCODINGS = ["ascii", "cp1252", "latin_1", "utf_16", "utf_8_sig"]
for late in ["_pydecimal", "_pylong", "_strptime", "unicodedata", *(f"encodings.{name}" for name in ENCODINGS)]:
    importlib.import_module(late)

found = [value for value in vars(importlib.import_module("logic")).values() if isinstance(value, Logic)]
if len(found) != 1:
    raise TypeError(f"logic.py has {len(found)} logics; give it one, as in `logic = Logic('prices', items=Product)`")
MANIFEST, DRIVER = found[0].manifest(), Driver(found[0])
# The collector would otherwise walk, and so copy, all of the interpreter's memory in every instance.
gc.freeze()


class Program(exports.Program):
    def manifest(self) -> str:
        return MANIFEST

    def calculate(self, items: int) -> None:
        DRIVER.calculate(items)
