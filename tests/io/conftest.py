import gzip

import mne
import numpy as np
import pytest

from cfgm.io.loading import load_dataset
from cfgm.io.options import InputOptions

CHANNELS = ["Fp1", "Fp2", "C3", "Cz", "C4", "Pz", "O1", "O2"]


@pytest.fixture(scope="session")
def load():
    def load(data, covariates=None, **options):
        return load_dataset(data, covariates, InputOptions.checked(options))

    return load


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def make_raw():
    """Six seconds of noise at 100 Hz, with the events go, stop, go at 1, 2.5 and 4 s."""

    def make_raw(seed, channels=CHANNELS, rate=100.0, edit=None):
        signals = 1e-5 * np.random.default_rng(seed).normal(size=(len(channels), int(6 * rate)))
        if edit:
            edit(signals)
        raw = mne.io.RawArray(signals, mne.create_info(channels, rate, "eeg"), verbose="error")
        return raw.set_annotations(mne.Annotations([1, 2.5, 4], 0, ["go", "stop", "go"]))

    return make_raw


@pytest.fixture
def save(tmp_path):
    def save(raw, name):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".fif":
            raw.save(path, fmt="double", overwrite=True, verbose="error")
        else:
            raw.export(path, verbose="error")
        return path

    return save


@pytest.fixture(scope="session")
def uci_file():
    def uci_file(values, condition="S1 obj ", trial=0, zipped=True, form=".3f"):
        lines = ["# co2a0000001.rd", "# 120 trials", "# 3.906000 msecs uV"]
        lines.append(f"# {condition}, trial {trial}")
        for index, samples in enumerate(values):
            lines.append(f"# C{index} chan {index}")
            lines += [f"{trial} C{index} {at} {value:{form}}" for at, value in enumerate(samples)]
        content = "\n".join([*lines, ""]).encode()
        return gzip.compress(content) if zipped else content

    return uci_file
