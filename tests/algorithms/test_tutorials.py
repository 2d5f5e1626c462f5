"""Each tutorial's commands, run as they are written."""

import re
import shlex
import subprocess

import pytest
from gis import ROOT, command_line

NUMBER = r"\d[\d,]*\.?\d+|\d"


def numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


@pytest.mark.parametrize("page", ["outcrop", "boreholes", "drillholes", "cross-hole"])
def test_a_tutorial_runs_and_prints_what_it_quotes(page, tmp_path):
    text, (program, environment) = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"), command_line(tmp_path)
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    alias = f'qgis_process() {{ command {shlex.quote(program)} "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-ec", alias + script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for name in re.findall(r"OUTPUT\w*=([\w.]+)", script):
        assert (tmp_path / name).exists()
    quotes = [" ".join(quote.replace(">", "").split()) for quote in re.findall(r"(?:^> .*\n)+", text, re.MULTILINE)]
    assert len(quotes) > 1
    log = re.sub(r"\.\.\.[1-9]0", "\n", done.stdout)  # the progress figures run into the lines
    # Other libraries draw other realisations, and the ends of a range of thirty move by about a tenth.
    tolerance = 0.2 if page == "cross-hole" else 0.1
    for quote in quotes:
        printed = re.findall(f"({NUMBER})".join(map(re.escape, re.split(NUMBER, quote))), log)
        assert pytest.approx(numbers(re.findall(NUMBER, quote)), rel=tolerance) in map(numbers, printed), quote
