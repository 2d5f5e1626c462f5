import numpy as np
from fracinv.core import FieldSettings
from fracinv.core.benchmark import studies
from fracinv.core.benchmark.cases import Case, run_trial
from fracinv.core.benchmark.experiment import Experiment, run_experiment
from fracinv.core.report.pages.benchmark import benchmark_report
from fracinv.core.support.progress import SILENT


def test_the_same_seed_gives_the_same_numbers():
    first, second = (run_experiment(methods=[0], seeds=2, grid_size=32) for _ in range(2))
    assert [trial.rmse for trial in first.trials] == [trial.rmse for trial in second.trials]
    assert len({trial.rmse for trial in first.trials}) == 4


def test_studies(monkeypatch):
    def on_a_small_grid(job, progress):
        case, settings = job
        return run_trial((case, FieldSettings(**{**vars(settings), "grid_size": settings.grid_size // 8})), progress)

    monkeypatch.setattr(studies, "run_trial", on_a_small_grid)
    found = {study.title: study for study in studies.run_studies([Case("S1", 0)], FieldSettings(), SILENT)}
    ((misfit, norm),) = found["L-curve for lambda"].curves.values()
    assert misfit[-1] > misfit[0] and (np.diff(norm) < 0).all()
    errors = found["Sample count"].curves["Automatic"][1]
    assert errors[-1] < errors[0]
    experiment = run_experiment(["S1"], [2, 4], 1, grid_size=16)
    page = benchmark_report(Experiment(experiment.trials, list(found.values()), 16))
    assert set(page.pictures) == {"S1_panels", "studies"} and "does not help" in page.html()
