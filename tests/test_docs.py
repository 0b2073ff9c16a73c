"""The manual's links, and the tests and code that it names, against the repository."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").rglob("*.md"))
METHODOLOGIES = sorted((ROOT / "docs/methodologies").glob("*.md"))
MARKDOWN = MarkdownIt().enable("table")


def tokens(page):
    return MARKDOWN.parse(page.read_text(encoding="utf-8"))


def inline(page, *types):
    return [child for token in tokens(page) for child in token.children or () if child.type in types]


def anchors(page):
    """As GitHub makes them: lower case, no punctuation, and a number on each repeat."""
    parsed, seen = tokens(page), Counter()
    for position, token in enumerate(parsed):
        if token.type == "heading_open":
            title = "".join(child.content for child in parsed[position + 1].children)
            slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


def relative_links(page):
    for token in inline(page, "link_open", "image"):
        url = urlsplit(token.attrs.get("href") or token.attrs["src"])
        if not url.scheme:
            yield (page.parent / unquote(url.path)).resolve() if url.path else page, unquote(url.fragment)


def broken_links(page):
    return [
        (target.name, anchor)
        for target, anchor in relative_links(page)
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target))
    ]


def defines(path, name):
    return re.search(rf"\b(def|class) {name}\b", path.read_text(encoding="utf-8")) is not None


@pytest.mark.parametrize("page", [README, *DOCS], ids=lambda page: page.name)
def test_every_relative_link_and_anchor_resolves(page):
    assert broken_links(page) == []


def test_a_missing_file_or_anchor_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `A` side, again\n\n```sh\n# comment\n[code](unread.md)\n```\n\n"
        "[good](#the-a-side-again) [bad](page.md#comment) ![gone](gone.png) [away](https://example.org/x)\n"
    )
    assert broken_links(page) == [("page.md", "comment"), ("gone.png", "")]


def test_the_readme_links_to_every_page():
    linked = {target for target, _ in relative_links(README)}
    assert [page.name for page in DOCS if page.resolve() not in linked] == []


def test_every_test_named_in_the_guarantees_exists():
    spans = [token.content for token in inline(ROOT / "docs/guarantees.md", "code_inline")]
    named = [span for span in spans if re.search(r"\btest_\w+", span)]
    assert named
    for span in named:
        file, _, name = span.partition("::") if ".py" in span else ("**/test_*.py", "", span)
        files = list((ROOT / "tests").glob(file.removeprefix("tests/")))
        assert any(not name or defines(path, name) for path in files), span


@pytest.mark.parametrize("page", METHODOLOGIES, ids=lambda page: page.name)
def test_the_code_that_a_guideline_is_mapped_to_exists(page):
    section = page.read_text(encoding="utf-8").split("## From guideline to code")[1].split("\n## ")[0]
    folder = page.parent / re.search(r"\]\((.+?)\)", section)[1]
    rows = [line.split("|")[-2] for line in section.splitlines() if line.startswith("|")]
    assert rows
    for row in rows:
        files = list(folder.rglob("*.py"))
        for span in re.findall(r"`(.+?)`", row):
            if span.endswith((".py", ".toml", "/")):
                files = [(ROOT if span.startswith("engine/") else folder) / span]
                assert files[0].exists(), span
            else:
                assert any(all(defines(path, name) for name in span.split(".")) for path in files), span
