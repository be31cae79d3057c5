"""A user's native model, loaded from its file."""

import pytest

import sdtwin

MODEL = """
from sdtwin.native import Model, Sector
from {module} import RATE

sector = Sector("s")
sector.constant("rate", RATE)
model = Model("mine", [sector], start=0, stop=1, step=1)
"""


@pytest.mark.parametrize("module", ["my_numbers", ".my_numbers"])
def test_an_edit_beside_the_model_is_seen_and_nothing_is_written_there(tmp_path, module):
    (tmp_path / "mine.py").write_text(MODEL.format(module=module), encoding="utf-8")
    for rate in (1, 2):
        (tmp_path / "my_numbers.py").write_text(f"RATE = {rate}", encoding="utf-8")
        assert sdtwin.run(tmp_path / "mine.py").rate == rate
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.py", "my_numbers.py"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("def broken(:", ":4: SyntaxError"),
        ("1 / 0", ":4: ZeroDivisionError"),
        ("s.constant('a', 1); s.constant('a', 2)", ":4: a: is defined twice"),
        ("s.constant('a', 1, unit='year')", ":4: a: unknown option 'unit'"),
        ("s.table('t', x=[1, 0], y=[1, 2])", ":4: t: the table's x values must rise"),
        ("s.table('t', x=[0, 1], y=[1])", ":4: t: the table has 2 x values but 1"),
        ("pass", ": defines no sdtwin.native.Model"),
    ],
)
def test_a_broken_model_gets_its_file_and_line(tmp_path, cli, line, message):
    source = f"from sdtwin.native import Model, Sector\n\ns = Sector('s')\n{line}\n"
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    outcome = cli("run", tmp_path / "mine.py")
    assert outcome.status == 2
    assert f"mine.py{message}" in outcome.err
