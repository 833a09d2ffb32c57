"""What a reader sees of a notebook's display."""

import re
from html import unescape

_PLAIN = {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td"}


def shown(thing):
    """Give a display's text, and its tables' rows by their first cell. It must be plain HTML."""
    page = thing._repr_html_()
    assert set(re.findall(r"</?(\w+)", page)) <= _PLAIN
    assert not re.search(r'style="[^"]*(color|background)', page)
    rows = [
        list(map(unescape, re.findall(r"<t[hd] [^>]*>(.*?)</t[hd]>", row)))
        for row in re.findall(r"<tr>(.*?)</tr>", page)
    ]
    return unescape(re.sub(r"<[^>]*>", " ", page)), {row[0]: row[1:] for row in rows}
