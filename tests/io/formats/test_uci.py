import gzip
import io
import tarfile
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cfgm.errors import InputError
from cfgm.io.formats.uci_trial import parse_trial, read_label

TRIALS = np.random.default_rng(0).normal(size=(2, 3, 2, 32)).round(3)
SUBJECTS = ("co2a0000001", "co2c0000002")


@settings(max_examples=100)
@given(
    thousandths=arrays(int, (2, 5), elements=st.integers(-(10**9), 10**9) | st.integers(-999, 999)),
    form=st.sampled_from([".3f", ".4f", ".12g", ".11e", "+.3f"]),
    zipped=st.booleans(),
)
def test_any_values_are_read_exactly(uci_file, thousandths, form, zipped):
    content = uci_file(thousandths / 1000, "S2 nomatch err", 7, zipped, form)
    trial = parse_trial(content, "file")
    np.testing.assert_array_equal(trial.microvolts, thousandths / 1000)
    assert (trial.channels, trial.rate) == (("C0", "C1"), 256)
    assert read_label(content, "file") == ("S2 nomatch err", 7)


@settings(max_examples=150)
@given(start=st.integers(0, 200), length=st.integers(1, 30), zipped=st.booleans())
def test_a_file_with_a_piece_missing_never_crashes(uci_file, start, length, zipped):
    content = uci_file(TRIALS[0, 0, :, :4], zipped=zipped)
    content = content[:start] + content[start + length :]
    try:
        trial = read_label(content, "file") and parse_trial(content, "file")
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert not trial or len(trial.microvolts) == len(trial.channels)


def test_a_short_channel_is_named(uci_file):
    with pytest.raises(InputError, match="line 9: channel C1 has 2 samples, not 3"):
        parse_trial(uci_file([[1, 2, 3], [4, 5]]), "file")


@pytest.fixture
def database(uci_file):
    files = {}
    for subject, (first, second, third) in zip(SUBJECTS, TRIALS, strict=True):
        files[subject] = {
            f"{subject}.rd.000.gz": uci_file(first),
            f"{subject}.rd.001": uci_file(second, trial=1, zipped=False),
            f"{subject}.rd.002.gz": uci_file(third, "S2 match ", 2),
            f"{subject}.rd.003.gz": uci_file(third, "S2 match err", 3),
            f"{subject}.rd.004.gz": gzip.compress(b""),
            f"{subject}.rd.005.gz": uci_file([], trial=5),
        }
    return files


def tarred(files, mode):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(f"folder/{name}")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


@pytest.mark.parametrize("form", ["folder", "archives", "tar", "zip"])
def test_folders_and_nested_archives_agree(database, tmp_path, write, load, form):
    archives = {f"{subject}.tar.gz": tarred(files, "w:gz") for subject, files in database.items()}
    path = tmp_path
    if form == "tar":
        path = write("eeg_full.tar", tarred(archives, "w"))
    elif form == "zip":
        with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
            archive.writestr("eeg_full.tar", tarred(archives, "w"))
    else:
        for files in database.values() if form == "folder" else [archives]:
            for name, content in files.items():
                write(f"inner/{name}", content)
    dataset = load(path)
    np.testing.assert_allclose(dataset.values, TRIALS[:, :2].mean(axis=1))
    assert dataset.subjects == SUBJECTS
    assert list(dataset.covariates["group"].cat.codes) == [1, 0]
    assert dataset.exclusions == ("Empty trial files: co2a0000001 (2), co2c0000002 (2).",)


def test_conditions_errors_and_copies(database, write, load):
    files = database[SUBJECTS[0]]
    path = write("one.tar", tarred(files | {f"again/{k}": v for k, v in files.items()}, "w"))
    dataset = load(path, condition=["MATCH", "s1_obj"])
    assert list(dataset.covariates["condition"]) == ["S1 obj", "S1 obj", "S2 match"]
    assert dataset.covariates["condition"].cat.categories[0] == "S2 match"
    assert "Trials marked err: co2a0000001 (2)." in dataset.exclusions
    assert "Second copies of trials: co2a0000001 (3)." in dataset.exclusions
    with pytest.raises(InputError, match="no condition 'S3'"):
        load(path, condition="S3")
    with pytest.raises(InputError, match="Set `condition` to one of 'S1 obj'"):
        load(path, condition="nomatch")


def test_real_trials_agree_with_numpy(real_data, load):
    for path in sorted((real_data / "uci_raw").glob("*/*.gz"))[::60]:
        values = load(path, bad_channels="keep").values
        np.testing.assert_array_equal(values.ravel(), np.loadtxt(path, usecols=3))


def test_real_flat_trials_are_left_out(real_data, load):
    dataset = load(real_data / "uci_raw", condition="S1 obj", trials="keep")
    assert dataset.values.shape == (197, 64, 256)
    assert "CZ" in dataset.exclusions[0] and "co2a0000368 (3)" in dataset.exclusions[0]
