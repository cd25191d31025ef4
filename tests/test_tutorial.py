"""The tutorial's files are written, its commands are run, and its output is what they print."""

import re
import shlex
from pathlib import Path

from support import ROOT

BLOCK = re.compile(r'```(?:\w+ title="([\w.]+)(, continued)?"|console)\n(.*?)```', re.DOTALL)


def printed(cli, line):
    done = cli(*shlex.split(line)[2:])
    text = (done.err + done.out).replace(f"{Path.cwd()}/", "")
    text = re.sub(r"(?m)^[\w ]+: \d+ of \d+\n", "", text)
    return re.sub(r"_\d{8}T\d{6}_\w{6}", "_20260105T090000_4f1c2a", text)


def test_tutorial_shows_what_really_happens(cli):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    for name, is_continued, text in BLOCK.findall(page):
        if name:
            Path(name).write_text(Path(name).read_text() + "\n" + text if is_continued else text)
        else:
            line, _, shown = text.partition("\n")
            assert printed(cli, line) == shown
    (sign,) = re.findall(r"(?m)^    valuation (sign .*)", page)
    assert cli(*shlex.split(sign)).status == 0
    assert cli("explain", "001", "--store", "store").status == 0
