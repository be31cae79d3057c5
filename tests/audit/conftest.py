import pytest

import sdtwin

CONTROLS = """
INITIAL TIME = 0 ~ year ~ |
FINAL TIME = {stop} ~ year ~ |
TIME STEP = {step} ~ year ~ |
"""


@pytest.fixture
def model(tmp_path):
    """Write a .mdl from lines of `equation ~ units`; a comment is added where there is none."""

    def write(lines, *, step=0.125, stop=4, tail=""):
        entries = [
            line if line.endswith("|") or line.startswith(":") else f"{line} ~ Explained. |"
            for line in map(str.strip, lines.strip().splitlines())
        ]
        path = tmp_path / "model.mdl"
        text = "\n".join(entries) + CONTROLS.format(step=step, stop=stop) + tail
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def rules(tmp_path):
    def write(text):
        (path := tmp_path / "rules.toml").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def found():
    """The rule, severity and variable of each open finding of one check."""

    def run(path, check, **options):
        findings = sdtwin.audit(path, checks=check, workers=1, **options).findings
        return [(finding.rule, finding.severity, finding.variable) for finding in findings]

    return run
