import numpy as np
import pandas as pd
import pytest

import cfgm
from cfgm.errors import CfgmWarning

METHODS = ["FuDGE", "FGL", "FFGL", "FFGL2"]
NODES = ["Fz", "Cz", "Pz", "Oz"]


@pytest.fixture(scope="module")
def study(draw_groups):
    scores, second = draw_groups(sizes=(150, 200))
    return scores, np.where(second, "patient", "control")


@pytest.mark.parametrize("method", METHODS)
def test_the_default_penalty_finds_the_changed_edge_first(study, method):
    result = getattr(cfgm, method)().fit_scores(*study, nodes=NODES).result_
    edges = result.edges().sort_values("weight", ascending=False)
    assert result.converged
    assert result.groups == ["control", "patient"]
    assert tuple(edges.iloc[0][["node_a", "node_b"]]) == ("Pz", "Oz")
    assert len(edges) <= 2
    # A positive dependence appears in the patients, which is a negative entry of the precision.
    assert result.difference[4, 6] < 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scaling", ["score", "node"])
def test_units_gains_and_group_means_do_not_matter(study, method, scaling):
    scores, groups = study
    changed = (scores + 5 * (groups == "patient")[:, None, None]) * np.c_[[1e-6, 3e-6, 1, 40]]
    model = getattr(cfgm, method)(scaling=scaling)
    expected = model.fit_scores(scores, groups).result_.difference
    np.testing.assert_allclose(
        model.fit_scores(changed, groups).result_.difference, expected, atol=1e-6
    )


def test_naming_the_reference_turns_the_difference_round(study):
    usual = cfgm.FFGL(sparsity=0.1, fusion=0.2).fit_scores(*study).result_
    turned = cfgm.FFGL(sparsity=0.1, fusion=0.2, reference="patient").fit_scores(*study).result_
    np.testing.assert_allclose(turned.difference, -usual.difference, atol=1e-6)
    assert turned.adjacency("control")[0, 1]
    assert turned.adjacency("patient")[2, 3]


def test_curves_and_a_table_of_groups():
    data = cfgm.simulate("S1", 6, 200, seed=0)
    result = cfgm.FuDGE(n_components=5).fit(data.curves, data.covariates, data.times).result_
    assert result.difference.shape == (30, 30)
    assert result.adjacency()[data.differential].all()


@pytest.mark.parametrize("method", ["FuDGE", "FGL"])
def test_a_saved_result_loads(study, method, tmp_path):
    result = getattr(cfgm, method)().fit_scores(*study).result_
    result.save(tmp_path / "result.h5")
    loaded = cfgm.load(tmp_path / "result.h5")
    pd.testing.assert_frame_equal(loaded.edges(), result.edges())
    assert loaded.settings == result.settings


@pytest.mark.parametrize("method", ["FuDGE", "FFGL"])
def test_failure_to_converge_warns(study, method):
    with pytest.warns(CfgmWarning, match="did not converge"):
        model = getattr(cfgm, method)(max_iterations=2).fit_scores(*study)
    assert not model.result_.converged


def test_mistakes_are_explained(study):
    scores, groups = study
    constant = scores.copy()
    constant[:, 1, 1] = 3.0
    mistakes = {
        "Did you mean 'penalty'": lambda: cfgm.FuDGE(penalti=1),
        "cannot both be 0": lambda: cfgm.FGL(sparsity=0, fusion=0),
        "two values, not 3": lambda: cfgm.FGL().fit_scores(scores, np.arange(350) % 3),
        "one column": lambda: cfgm.FGL().fit_scores(scores, None),
        "349 rows": lambda: cfgm.FGL().fit_scores(scores, groups[1:]),
        "not among its levels": lambda: cfgm.FGL(reference="x").fit_scores(*study),
        "hold 2 scores": lambda: cfgm.FGL(n_components=3).fit_scores(*study),
        "'2' does not vary": lambda: cfgm.FGL().fit_scores(constant, groups),
        "no minimum": lambda: cfgm.FuDGE(penalty=0.01).fit_scores(scores[::35], groups[::35]),
        "only the difference": lambda: cfgm.FuDGE().fit_scores(*study).result_.edges("control"),
        "Unknown group": lambda: cfgm.FGL().fit_scores(*study).result_.adjacency("x"),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(ValueError, match=message):
            mistake()
