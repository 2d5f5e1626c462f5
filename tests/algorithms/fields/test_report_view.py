"""The 3D view, as a reader meets it in a browser."""

import json
from pathlib import Path

import numpy as np
import pytest
from browser import PROGRAM, Browser
from gis import EASTING_NORTHING, TEMPORARY, layer, run
from pages import hovers, needs_plotly, view_of
from synthetic import scattered, square

pytestmark = needs_plotly
FIELD, VEIN = "au <b>& %{x}", "</script><i>&amp;$V$"
HOLE = "<a href='x'>DH</a><br><img src=x onerror=alert(1)>"
PLANES = [square(70, dip_dir, EASTING_NORTHING + (east, 0, 900)) for dip_dir, east in ((160, 0), (200, 130))]
POINTS, VALUES = (np.concatenate(each) for each in zip(*(scattered(plane, 15) for plane in PLANES)))
POINTS[0], VALUES[0] = PLANES[0].origin, 0.123456
VIEW = "document.getElementById('view')"
SCENE = f"{VIEW}._fullLayout.scene._scene"


@pytest.fixture(scope="module")
def report(plugin, tmp_path_factory):
    columns = {"value": VALUES, "vein": [VEIN] * 15 + ["B"] * 15, "hole": [f"{HOLE}{i}" for i in range(30)]}
    samples, path = layer("PointZ", POINTS, **columns), tmp_path_factory.mktemp("report") / "field.html"
    assert samples.dataProvider().renameAttributes({0: FIELD})
    samples.updateFields()
    given = {"INPUT": samples, "VALUE_FIELD": FIELD, "GROUP_FIELD": "vein", "GRID_SIZE": 24, "ROBUST": False}
    run("reconstructfield", **given, OUTPUT_SECTIONS=TEMPORARY, OUTPUT_REPORT=str(path))
    return path


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not PROGRAM:
        pytest.skip("Chromium is not installed")
    started = Browser(tmp_path_factory.mktemp("chromium"))
    yield started
    started.close()


def texts(browser, selector):
    return browser.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(each => each.textContent)")


def middle_of(browser, selector):
    box = browser.value(f"document.querySelector({json.dumps(selector)}).getBoundingClientRect().toJSON()")
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def shown(browser, selector):
    return browser.value(f"document.querySelector({json.dumps(selector)}).offsetHeight > 0")


def on_screen(browser, trace, i):
    """Where a trace's point is drawn, by the camera's own matrices."""
    state = browser.value(
        f"(s => ({{scale: [...s.dataScale], box: s.glplot.canvas.getBoundingClientRect().toJSON(), "
        f"matrices: ['model', 'view', 'projection'].map(name => [...s.glplot.cameraParams[name]])}}))({SCENE})"
    )
    point = np.r_[np.array([trace[name][i] for name in "xyz"]) * state["scale"], 1]
    for matrix in state["matrices"]:
        point = point @ np.reshape(matrix, (4, 4))
    box, (x, y) = state["box"], point[:2] / point[3]
    return box["x"] + box["width"] * (1 + x) / 2, box["y"] + box["height"] * (1 - y) / 2


def test_a_reader_hovers_hides_turns_and_zooms(browser, report):
    browser.open(report)
    browser.wait_for(f"{VIEW}.dataset.ready")
    browser.value(f"{VIEW}.scrollIntoView()")
    assert shown(browser, "#view") and not shown(browser, ".fixed img")
    assert texts(browser, ".legendtext") == [f"Plane 1 ({VEIN})", "Plane 2 (B)"]
    assert texts(browser, ".cbtitle text") == [FIELD] and texts(browser, "h1") == [f"Plane field: {FIELD}"]

    markers = next(each for each in view_of(report.read_text(encoding="utf-8"))["data"] if "marker" in each)
    (x, y), jitter = on_screen(browser, markers, 0), iter(np.arange(10_000) % 2)
    browser.wait_for(
        "document.querySelector('.hovertext')?.textContent.includes('Feature')",
        lambda: browser.mouse("Moved", x + int(next(jitter)), y),
    )
    lines = texts(browser, ".hovertext tspan.line")
    assert lines[:4] == [f"Hole {HOLE}0", "Feature 1", f"Plane 1 ({VEIN})", f"{FIELD}: 0.123456"]
    assert [line.split(":")[0] for line in lines[4:6]] == ["estimate", "cross-validated"]
    assert lines[6:] == ["easting: 500000.00 m", "northing: 5200000.00 m", "elevation: 900.00 m"]
    assert not texts(browser, "body b, body i, .hovertext a, .legend a, img[onerror]")

    surfaces = f"{SCENE}.glplot.objects.filter(each => each.triangleCount).length"
    assert browser.value(surfaces) == 2
    browser.drag(middle_of(browser, ".legendtoggle"))
    browser.wait_for(f"{surfaces} == 1")
    visible = browser.value(f"{VIEW}._fullData.filter(each => each.visible === true).map(each => each.legendgroup)")
    assert set(visible) == {"2"}

    eye, (x, y) = f"{SCENE}.getCamera().eye", middle_of(browser, "#view")
    before = browser.value(eye)
    browser.drag(*((x + step, y) for step in range(0, 200, 40)))
    browser.wait_for(f"Math.abs(Math.atan2({eye}.y, {eye}.x) - {np.arctan2(before['y'], before['x'])}) > 0.2")
    distance = f"Math.hypot(...Object.values({eye}))"
    browser.wait_for(
        f"{distance} < {0.9 * browser.value(distance)}", lambda: browser.mouse("Wheel", x, y, deltaX=0, deltaY=-200)
    )
    assert not browser.errors and browser.requests == [report.as_uri()]


def test_without_webgl_or_javascript_the_picture_stays(browser, report):
    no_webgl = browser.send(
        "Page.addScriptToEvaluateOnNewDocument", source="HTMLCanvasElement.prototype.getContext = () => null"
    )
    browser.open(report)
    assert shown(browser, ".fixed img") and not shown(browser, "#view") and not browser.errors
    browser.send("Page.removeScriptToEvaluateOnNewDocument", **no_webgl)
    browser.send("Emulation.setScriptExecutionDisabled", value=True)
    browser.open(report)
    assert shown(browser, ".fixed img") and not shown(browser, "#view")
    browser.send("Emulation.setScriptExecutionDisabled", value=False)


def test_the_page_is_small(report):
    assert report.stat().st_size < 4e6


def test_a_layer_in_feet_is_reported_in_feet(tmp_path):
    points = (POINTS[:15] - EASTING_NORTHING) + (3_084_000, 1_534_000, 0)
    source = layer("PointZ", points, "EPSG:2232", width=np.full(15, 2.0), au=5 + VALUES[:15], hole=["DH 1"] * 15)
    given = {"INPUT": source, "THICKNESS_FIELD": "width", "GRADE_FIELD": "au", "REALISATIONS": 25}
    path = run("estimateresource", **given, OUTPUT=TEMPORARY, OUTPUT_REPORT=str(tmp_path / "r.html"))["OUTPUT_REPORT"]
    first = hovers(Path(path).read_text(encoding="utf-8"))[0].split("<br>")
    assert first[:2] == ["Hole DH 1", "Feature 1"] and first[4].startswith("Au: 5.12346 (estimate")
    assert first[-3:] == ["easting: 3084000.00 US ft", "northing: 1534000.00 US ft", "elevation: 900.00 US ft"]
