"""The checks that ``make pdf`` adds to LaTeX's own."""

import pytest
import typeset


@pytest.mark.parametrize(
    "line",
    [
        "! Undefined control sequence.",
        "Missing character: There is no ☃ (U+2603) in font [texgyrepagella-regular.otf]",
        "LaTeX Warning: Reference `lemma' on page 3 undefined on input line 7.",
        "LaTeX Warning: Hyper reference `lemma' on page 3 undefined on input line 7.",
        r"Overfull \hbox (71.5pt too wide) detected at line 7",
    ],
)
def test_a_fault_in_the_log_is_found(line):
    harmless = r"Overfull \hbox (1.5pt too wide) in paragraph at lines 1--2"
    assert typeset.faults(f"{harmless}\n{line}\n") == [line]


def test_missing_system_packages_are_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match="apt-get install latexmk .*fonts-texgyre"):
        typeset.main("--check-system")
