"""Other people's recordings give the values of their native readers."""

import shutil

import mne
import numpy as np
import pytest
from scipy.io import loadmat

from cfgm.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
BIDS_FILE = "bids/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr"


@pytest.mark.parametrize(
    "name",
    [
        "bdf/test.bdf",
        "bids/tiny_bids",
        "brainvision/test.vhdr",
        "brainvision/test_old_layout_latin1_software_filter.vhdr",
        "edf/chtypes_edf.edf",
        "edf/duplicate_channel_labels.edf",
        "edf/test.edf",
        "eeglab/test_raw_2021.set",
    ],
)
def test_continuous_recordings(real_data, load, name):
    folder = real_data / "formats"
    raw = mne.io.read_raw(folder / (BIDS_FILE if "bids" in name else name), verbose="error")
    whole = raw.n_times / raw.info["sfreq"]
    dataset = load(folder / name, epoch_length=whole, channels=raw.ch_names, bad_channels="keep")
    np.testing.assert_array_equal(dataset.values[0], raw.get_data())
    default = load(folder / name)
    joined = np.hstack(default.values)
    np.testing.assert_array_equal(joined, raw.get_data(list(default.nodes), stop=joined.shape[1]))


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("eeglab/eeglab_data_epochs_ica.set", mne.read_epochs_eeglab),
        ("fif/preproc_S1.fif", mne.read_epochs),
        ("fif/preproc_S2.fif", mne.read_epochs),
    ],
)
def test_epochs(real_data, load, name, reader):
    dataset = load(real_data / "formats" / name)
    epochs = reader(real_data / "formats" / name, verbose="error")
    np.testing.assert_array_equal(dataset.values, epochs.get_data(list(dataset.nodes)))
    np.testing.assert_array_equal(dataset.times, epochs.times)


def test_eeglab_v73_needs_its_samples_beside_it(real_data, tmp_path, load):
    path = tmp_path / "test_raw_h5.set"
    shutil.copyfile(real_data / "formats/eeglab" / path.name, path)
    with pytest.raises(InputError, match=r"\.fdt"):
        load(path)
    samples = np.random.default_rng(0).normal(size=(30504, 32)).astype("<f4")
    samples.tofile(path.with_suffix(".fdt"))
    np.testing.assert_allclose(load(path).values[0], 1e-6 * samples[:128].T, rtol=1e-6)


@pytest.mark.parametrize("version", ["v7", "v73"])
def test_fieldtrip(real_data, load, version):
    folder = real_data / "formats" / "mat"
    dataset = load(folder / f"fieldtrip_egi_epoched_{version}.mat", bad_channels="keep")
    expected = loadmat(folder / "fieldtrip_egi_epoched_v7.mat", simplify_cells=True)["data"]
    np.testing.assert_array_equal(dataset.values, np.stack(expected["trial"]))
    assert dataset.nodes == tuple(expected["label"])


def test_a_matlab_matrix(real_data, load):
    path = real_data / "formats/mat/test_bdf_eeglab.mat"
    np.testing.assert_array_equal(load(path).values[0], loadmat(path)["data"])
