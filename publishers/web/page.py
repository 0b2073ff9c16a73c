"""The page's files, and its first response, which holds the list for those who run no script."""

from functools import cache
from html import escape
from importlib.resources import files
from string import Template
from typing import Any
from urllib.parse import urlencode

from publishers.web.views import Query

ASSETS = {
    "page.css": "text/css",
    "page.js": "text/javascript",
    "chart.js": "text/javascript",
    "detail.js": "text/javascript",
    "parts.js": "text/javascript",
    "icon.svg": "image/svg+xml",
}


@cache
def read_asset(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def render_page(listing: dict[str, Any], query: Query) -> str:
    following = query.offset + query.limit
    link = urlencode({"q": query.search, "only": query.only, "offset": following, "limit": query.limit})
    return Template(read_asset("page.html")).substitute(
        simulated='<p id="simulated">Simulated market: made-up prices, real engine</p>'
        * listing["simulated"],
        unready=f'<p class="alarm">Not ready: {escape(listing["unready"])}</p>' if listing["unready"] else "",
        search=escape(query.search),
        rows="\n".join(map(_row, listing["indices"])),
        more=f'<a href="?{escape(link)}">Next</a>' * (following < listing["total"]),
    )


def _row(index: dict[str, Any]) -> str:
    cells = (
        index["name"],
        "" if index["level"] is None else f"{index['level']:.{index['decimals']}f}",
        "" if index["change"] is None else f"{index['change']:+.2%}",
        ": ".join(filter(None, (index["state"], index["reason"]))),
    )
    link = f'<a href="api/indices/{escape(index["id"])}">{escape(index["id"])}</a>'
    return f"<tr><th>{link}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
