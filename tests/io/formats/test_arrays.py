import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
from scipy.io import savemat

from cfgm.errors import InputError
from cfgm.io import memory

CURVES = np.random.default_rng(0).normal(size=(4, 3, 50))
NODES, SUBJECTS, TIMES = ("Cz", "Pz", "Oz"), ("01", "01", "02", "02"), np.arange(50) / 50


@pytest.fixture
def curves(tmp_path):
    np.savez(tmp_path / "c.npz", curves=CURVES, nodes=NODES, subjects=SUBJECTS, times=TIMES)
    return tmp_path / "c.npz"


@pytest.mark.parametrize("suffix", ["npz", "h5", "mat"])
def test_named_arrays(curves, load, suffix):
    variables = {"curves": CURVES, "nodes": NODES, "subjects": SUBJECTS, "times": TIMES}
    savemat(curves.with_suffix(".mat"), variables)
    with h5py.File(curves.with_suffix(".h5"), "w") as file:
        file.update(variables)
    dataset = load(curves.with_suffix(f".{suffix}"))
    assert (dataset.kind, dataset.nodes, dataset.subjects) == ("curves", NODES, SUBJECTS)
    np.testing.assert_array_equal(dataset.values, CURVES)
    np.testing.assert_array_equal(dataset.times, TIMES)


def test_a_bare_array_takes_its_meaning_from_options(tmp_path, load):
    np.save(tmp_path / "a.npy", CURVES.transpose(1, 2, 0))
    dataset = load(tmp_path / "a.npy", axes=["node", "time", "row"], sampling_rate=50)
    np.testing.assert_array_equal(dataset.values, CURVES)
    np.testing.assert_array_equal(dataset.times, TIMES)
    assert load(tmp_path / "a.npy", data_kind="scores").kind == "scores"


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"curves": CURVES, "nodes": np.array(NODES, dtype=object)}, "'nodes' holds pickled"),
        ({"curves": CURVES, "scores": CURVES}, "Choose one with `variable`"),
        ({"curves": CURVES[0]}, "three axes"),
        ({"curves": CURVES * 1j}, "real numbers"),
        ({"curves": CURVES, "nodes": ["a", "b"]}, "2 names but the data need 3"),
        ({"curves": CURVES, "nodes": ["a", "b", "a"]}, "several nodes are named 'a'"),
        ({"curves": CURVES, "times": TIMES[1:]}, "'times' has the shape"),
        ({"x": TIMES}, "holds 'x', but no `curves`"),
    ],
)
def test_faults_are_named(tmp_path, load, variables, message):
    np.savez(tmp_path / "c.npz", **variables)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "c.npz")


@pytest.mark.parametrize("suffix", ["npz", "npy", "h5", "mat", "RData", "edf", "set", "fif", "zip"])
def test_a_damaged_file_gives_a_message(write, load, suffix):
    with pytest.raises(InputError, match=f"broken.{suffix}"):
        load(write(f"broken.{suffix}", "not what the name says"))


def test_too_large_an_array_is_refused_from_its_header(tmp_path, load, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 16e9)
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 100, 1000)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match=r"needs about 240\.0 GB"):
        load(tmp_path / "a.npy")


def test_arrays_are_prepared_like_recordings(curves, write, load):
    table = write("p.csv", "id,age\n02,40\n01,30\n")
    dataset = load(curves, table, channels=["oz", "CZ"], epoch_length=0.5)
    assert dataset.nodes == ("Oz", "Cz")
    np.testing.assert_array_equal(dataset.values[1], CURVES[0, [2, 0], 25:])
    assert list(dataset.covariates["age"]) == [30] * 4 + [40] * 4
    dataset = load(curves, table, drop_channels="Pz", trials="average")
    np.testing.assert_allclose(dataset.values[1], CURVES[2:, ::2].mean(axis=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"condition": "go"}, "`condition` does not apply"),
        ({"task": "rest"}, "no tasks"),
        ({"n_nodes": 4}, "has 3 nodes, but `n_nodes` gives 4"),
        ({"time_points": 100}, "have 50 samples"),
        ({"sampling_rate": 100}, "give 50 samples a second"),
        ({"drop_channels": ["Pzz"]}, "Did you mean 'Pz'"),
        ({"band": [8, 30]}, "below 25 Hz"),
        ({"band": [12, 8]}, "a lower and a higher"),
    ],
)
def test_options_that_contradict_the_data_are_refused(curves, load, options, message):
    with pytest.raises(InputError, match=message):
        load(curves, **options)


def test_an_r_factor_keeps_its_order_of_levels(tmp_path, load):
    scores = pd.DataFrame(CURVES[:, :2, :2].reshape(4, 4), columns=["f1.1", "f1.0", "f2.1", "f2.0"])
    group = pd.Categorical(["b", "a", "b", "a"], pd.Index(["b", "a"], dtype=object))
    objects = {"scores_df": scores, "covariates_df": pd.DataFrame({"group": group})}
    rdata.write_rda(tmp_path / "w.RData", objects)
    dataset = load(tmp_path / "w.RData")
    np.testing.assert_array_equal(dataset.values, CURVES[:, :2, :2])
    assert list(dataset.covariates["group"].cat.categories) == ["b", "a"]


def test_the_r_tools_examples(real_data, load):
    folder = real_data / "reference"
    assert list(load(folder / "example2.RData").covariates) == ["group", "rand.x"]
    assert load(folder / "example3.RData").covariates is None
    dataset = load(folder / "Original_data_example_1.RData", time_range=[0, 2], time_points=100)
    assert (dataset.values.shape, list(dataset.covariates)) == ((400, 10, 100), ["group"])
    np.testing.assert_allclose(dataset.times, np.arange(1, 101) / 50)
