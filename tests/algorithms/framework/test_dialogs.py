"""The real dialogs: short, and ready to run as they open."""

import sys
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from dialogs import dialog_of
from fracinv.algorithms.framework.parameters import is_advanced
from fracinv.algorithms.gis.run import is_set
from fracinv.fracinv_plugin.provider import ALGORITHMS
from gis import TEMPORARY, layer, opened, run
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtGui import QFont
from qgis.PyQt.QtWidgets import QDialog, QGroupBox, QMainWindow, QScrollArea, QSplitter, QVBoxLayout, QWidget

KEYS = [kind.key for kind in ALGORITHMS]
LAPTOP = 768 - 40 - 28  # pixels, less a task bar and a title bar
SITES = ("TRACES", "SAMPLES", "COLLARS", "SURVEYS", "ASSAYS", "TESTS", "TEST_PLANES")


@pytest.fixture
def site(qgis_app):
    """A project with every example layer, for the dialogs to choose from."""
    made = run("createexample", **{f"OUTPUT_{name}": TEMPORARY for name in SITES})
    layers = {name: QgsProject.instance().addMapLayer(made[f"OUTPUT_{name}"]).id() for name in SITES}
    yield layers
    QgsProject.instance().removeAllMapLayers()


@pytest.fixture
def desktop_font(qgis_app):
    before, font = qgis_app.font(), QFont("DejaVu Sans")
    font.setPixelSize(12)  # 9 points at 96 dpi
    qgis_app.setFont(font)
    yield
    qgis_app.setFont(before)


def widget(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedWidget()


def fill(dialog, **values):
    dialog.setParameters(values)
    return dialog.createProcessingParameters()


@pytest.mark.parametrize("key", KEYS)
def test_the_common_case_fits_a_laptop(key, desktop_font):
    with dialog_of(key) as dialog:
        assert dialog.needed_height() <= LAPTOP
        QgsApplication.processEvents()
        area = dialog.mainWidget().findChild(QScrollArea)
        assert area.widget().width() <= area.viewport().width()
        for parameter in dialog.algorithm().parameterDefinitions():
            assert widget(dialog, parameter.name()).isVisible() != is_advanced(parameter), parameter.name()
            if is_advanced(parameter):
                assert parameter.checkValueIsAcceptable(parameter.defaultValue()), f"{parameter.name()} is needed"


def test_a_dialog_opens_tall_enough_not_to_scroll(qgis_app, desktop_font):
    with dialog_of("benchmark") as dialog:
        dialog.resize(dialog.width(), 300)
        qgis_app.processEvents()
    with dialog_of("benchmark") as dialog:  # at the size that QGIS remembered
        assert dialog.mainWidget().findChild(QScrollArea).verticalScrollBar().maximum() == 0


def test_advanced_outputs_unfold_and_are_still_made_by_default(site):
    with dialog_of("reconstructfield") as dialog:
        values = fill(dialog, INPUT=site["SAMPLES"])
        assert values["OUTPUT_SAMPLES"].destinationProject == QgsProject.instance() and "OUTPUT_NODES" not in values
        group = dialog.mainWidget().findChild(QGroupBox)
        group.setProperty("collapsed", False)
        shown = widget(dialog, "OUTPUT_NODES").isVisible()
        group.setProperty("collapsed", True)  # or QGIS would remember it
        assert shown


@pytest.mark.parametrize("key", KEYS)
def test_an_untouched_dialog_sets_nothing_but_defaults(key, site):
    with dialog_of(key) as dialog:
        for parameter in dialog.algorithm().parameterDefinitions():
            value, default = dialog.mainWidget().wrappers[parameter.name()].parameterValue(), parameter.defaultValue()
            if is_set(default):
                assert value == default, parameter.name()
            elif parameter.flags() & type(parameter).Flag.FlagOptional and not parameter.isDestination():
                assert not is_set(value) or value == [], parameter.name()


def test_a_needed_field_is_chosen_by_name_or_left_blank(site):
    with dialog_of("invertflow") as dialog:
        values = fill(dialog, INPUT=site["TESTS"])
        assert [values[f"{name}_FIELD"] for name in ("TEST", "RATE", "DRAWDOWN")] == ["test", "rate", "drawdown"]
    with dialog_of("estimateresource") as dialog:
        intercepts = QgsProject.instance().addMapLayer(
            layer("PointZ", ["POINT Z (0 0 0)"], thickness=[1.0], grade=[2.0])
        )
        assert fill(dialog, INPUT=intercepts.id())["GRADE_FIELD"] == "grade"
    with dialog_of("reconstructfield") as dialog:
        dialog.setParameters({"INPUT": site["COLLARS"]})
        assert not is_set(dialog.mainWidget().wrappers["VALUE_FIELD"].parameterValue())


def run_dialog(key, **chosen):
    with dialog_of(key) as dialog:
        return run(key, **fill(dialog, **chosen))


def added(output):
    return QgsProject.instance().addMapLayer(opened(output)).id()


def test_the_outcrop_example_needs_only_its_layers(site):
    planes = added(run_dialog("fitplanes", INPUT=site["TRACES"])["OUTPUT"])
    field = run_dialog("reconstructfield", INPUT=site["SAMPLES"], PLANES=planes, TRACES=site["TRACES"])
    sections = field["OUTPUT_SECTIONS"]
    assert field["SAMPLES_USED"] == 120
    assert len(run_dialog("samplefield", INPUT=site["SAMPLES"], SECTIONS=sections)["OUTPUT"]) == 120
    assert len(run_dialog("fracturedistance", INPUT=site["SAMPLES"], TRACES=site["TRACES"], NEAREST=1)["OUTPUT"]) == 120
    assert run_dialog("exportnetwork", INPUT=planes, SECTIONS=sections)["OUTPUT"].endswith(".vtu")


def test_the_drilled_example_needs_only_its_tables_and_grade(site):
    tables = {"COLLARS": site["COLLARS"], "SURVEYS": site["SURVEYS"], "INTERVALS": site["ASSAYS"]}
    intercepts = added(run_dialog("drillintercepts", **tables, VALUE_FIELD="au")["OUTPUT"])
    assert run_dialog("estimateresource", INPUT=intercepts)["TONNES"] > 0


def test_the_cross_hole_example_needs_only_its_layers(site):
    sections = run_dialog("invertflow", INPUT=site["TESTS"], PLANES=site["TEST_PLANES"])["OUTPUT_SECTIONS"]
    assert run_dialog("solveflow", PLANES=site["TEST_PLANES"], SECTIONS=sections, GRADIENT=0.01)["FLOW"] > 0


def test_qgis_makes_the_dialog_if_ours_cannot_be_imported(plugin, monkeypatch):
    monkeypatch.setitem(sys.modules, "fracinv.algorithms.framework.dialog", None)
    assert plugin.provider.algorithm("fitplanes").createCustomParametersWidget(None) is None


class Holder(QDialog):
    def messageBar(self):
        return None


class AlgorithmWidget(QWidget):
    """The shape of QGIS 4.2's class: no dialog itself, and with the panel that it makes as it starts."""

    def __init__(self, alg, in_place=False, parent=None):
        from processing.gui.ParametersPanel import ParametersPanel

        super().__init__()
        with patch("processing.gui.ParametersPanel.iface", None):
            self._holder = Holder()  # this QGIS's wrappers still ask for a dialog
            self._panel = ParametersPanel(self._holder, alg)
        splitter = QSplitter()
        splitter.addWidget(self._panel)
        QVBoxLayout(self).addWidget(splitter)

    def mainWidget(self):
        return self._panel


@pytest.mark.parametrize("docked", [False, True])
def test_the_widget_of_qgis_4_2(plugin, qgis_app, monkeypatch, docked):
    monkeypatch.setitem(
        sys.modules, "processing.gui.algorithm_widget", SimpleNamespace(AlgorithmWidget=AlgorithmWidget)
    )
    monkeypatch.setitem(sys.modules, "processing.gui.AlgorithmDialog", None)
    with patch.dict(sys.modules):
        sys.modules.pop("fracinv.algorithms.framework.dialog", None)
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("fracinv:drillintercepts")
        made = algorithm.createCustomParametersWidget(None)
    window = QMainWindow() if docked else QDialog()
    (window.setCentralWidget if docked else QVBoxLayout(window).addWidget)(made)
    window.resize(500, 300)
    window.show()
    qgis_app.processEvents()
    assert widget(made, "OUTPUT").isVisible() and not widget(made, "OUTPUT_HOLES").isVisible()
    assert (window.height() == 300) == docked
    window.close()


@pytest.mark.parametrize("wrappers", [list, {}])
def test_a_panel_of_another_shape_gives_the_ordinary_dialog(plugin, monkeypatch, wrappers):
    """In QGIS 4.4 `wrappers` is a method, and there is nothing to adjust. A dictionary that lacks them is a failure."""

    class Widget(QWidget):
        def __init__(self, alg, in_place=False, parent=None):
            super().__init__()

        def mainWidget(self):
            return SimpleNamespace(wrappers=wrappers)

    monkeypatch.setitem(sys.modules, "processing.gui.algorithm_widget", SimpleNamespace(AlgorithmWidget=Widget))
    with patch.dict(sys.modules):
        sys.modules.pop("fracinv.algorithms.framework.dialog", None)
        made = [plugin.provider.algorithm(key).createCustomParametersWidget(None) for key in KEYS]
    if callable(wrappers):
        assert all(isinstance(each, Widget) for each in made)
        made[0].show()
        QgsApplication.processEvents()  # its attempt to grow must not raise either
        made[0].close()
    else:
        assert made[KEYS.index("fitplanes")] is None
