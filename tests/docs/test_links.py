import re
from urllib.parse import unquote


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", text):
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"{page.name}: {link}"


def test_every_relative_link_and_anchor_resolves(repository):
    pages = [repository / "README.md", *repository.glob("docs/**/*.md")]
    assert [link for page in pages for link in broken_links(page)] == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "a.md").write_bytes(b"# The `fit`\n[a](#the-fit) [b](a.md#fit) [`c`](c.md)")
    assert list(broken_links(page)) == ["a.md: a.md#fit", "a.md: c.md"]
