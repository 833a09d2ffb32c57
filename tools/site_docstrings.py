"""A Griffe extension for the reference: in our docstrings, what follows a name is no type."""

import re

import griffe

_ENTRY = re.compile(r"^(\*{0,2}\w+(?:, \w+)*) : ", re.MULTILINE)


class Descriptions(griffe.Extension):
    """Move each ``name : description`` to the two lines that numpydoc expects."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            opening, rule, entries = obj.docstring.value.partition("\n---")
            text = opening + rule + _ENTRY.sub(r"\1\n    ", entries)
            obj.docstring.value = text.replace("Returns\n-------\n", "Notes\n-----\n**Returns:** ")
