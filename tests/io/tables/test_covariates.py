import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfgm.errors import CfgmWarning, InputError

IDS = [f"0{number}" for number in range(1, 7)]
AGES = [23, 31, 45, 52, 38, 29]


def save_curves(path, subjects):
    curves = np.arange(len(subjects), dtype=float)[:, None, None] + np.zeros((2, 4))
    np.savez(path, curves=curves, subjects=subjects)
    return path


@pytest.fixture
def joined(tmp_path, load):
    def joined(columns, subjects=IDS, **options):
        table = {"participant_id": IDS} | columns
        pd.DataFrame({k: v for k, v in table.items() if v}).to_csv(tmp_path / "p.csv", index=False)
        return load(save_curves(tmp_path / "c.npz", subjects), tmp_path / "p.csv", **options)

    return joined


@given(order=st.permutations(range(6)), prefix=st.sampled_from(["", "sub-", "SUB_"]))
def test_the_order_and_prefix_of_ids_do_not_matter(tmp_path_factory, load, order, prefix):
    folder = tmp_path_factory.getbasetemp()
    lines = ["age,Subject ID", *(f"{AGES[row]},{prefix}{IDS[row]}" for row in order)]
    (folder / "p.csv").write_text("\n".join(lines))
    dataset = load(save_curves(folder / "c.npz", IDS), folder / "p.csv")
    assert dataset.covariates.to_dict("list") == {"age": AGES}


def test_an_id_column_is_found_by_its_content(joined):
    dataset = joined({"participant_id": None, "Kennung": IDS[::-1], "age": AGES})
    assert dataset.covariates.to_dict("list") == {"age": AGES[::-1]}


def test_spellings_of_a_level_are_merged_and_reported(joined):
    dataset = joined({"sex": ["F", "f", " F", "M", "male", "M"], "drug": ["None", "a"] * 3})
    assert list(dataset.covariates["sex"]) == list("FFFMMM")
    assert list(dataset.covariates["drug"].cat.categories) == ["a", "None"]
    assert "Column 'sex': 'f' read as 'F'." in dataset.notes


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("scan_id", [17, 4, 99, 23, 8, 61]),
        ("hospital", [4100231, 4100877, 4200112, 4100054, 4300981, 4100666]),
        ("order", [1, 2, 3, 4, 5, 6]),
        ("notes", ["", "moved", "", "", "", ""]),
        ("who", ["Al", "Bo", "Cy", "Di", "Ed", "Flo"]),
        ("seen", ["2024-01-05", "2024-01-05", "2024-02-07"] * 2),
        ("weight", ["n/a"] * 6),
    ],
)
def test_ids_and_free_text_are_left_out_and_reported(joined, name, cells):
    dataset = joined({"age": AGES, name: cells})
    assert list(dataset.covariates) == ["age"]
    assert dataset.exclusions[0].endswith(f": {name!r}.")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("n/a", "line 4, column 'age': the value is missing for 03"),
        (-999, "line 4, column 'age': -999 looks like a code"),
        (999, "999 looks like a code"),
        ("35-40", "line 4, column 'age': '35-40' is not a number"),
    ],
)
def test_a_doubtful_value_is_named(joined, cell, message):
    columns = {"age": [*AGES[:2], cell, *AGES[3:]]}
    with pytest.raises(InputError, match=message):
        joined(columns)
    dataset = joined(columns, missing_values=[cell], on_missing="drop")
    assert list(dataset.values[:, 0, 0]) == [0, 1, 3, 4, 5]
    assert dataset.exclusions == ("Left out for want of 'age': 03.",)


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        ([1, 2, 3, 4, 5, 6], "'1' is not '01'.*leading zeros"),
        ([*IDS[:5], "sub-01"], "'01' is on lines 2, 7"),
        ([*IDS[:5], "07"], "no row for '06'"),
    ],
)
def test_ids_that_do_not_fit_are_named(joined, ids, message):
    with pytest.raises(InputError, match=message):
        joined({"participant_id": ids, "age": AGES})


def test_users_choose_columns_and_types(joined):
    columns = {"Site": [1, 2, 10] * 2, "age": [f"{age} years" for age in AGES], "iq": ["?", 9] * 3}
    frame = joined(
        columns, covariate_columns=["site", "age"], covariate_types={"site": "factor"}
    ).covariates
    assert list(frame["Site"].cat.categories) == ["1", "2", "10"]
    assert (list(frame), list(frame["age"])) == (["Site", "age"], AGES)
    with pytest.raises(InputError, match="Did you mean 'age'"):
        joined(columns, covariate_columns=["agee"])


def test_rows_of_one_subject_share_its_covariates_or_bring_their_own(joined):
    twice = [name for name in IDS[:3] for _ in range(2)]
    dataset = joined({"age": AGES}, twice)
    assert list(dataset.covariates["age"]) == [23, 23, 31, 31, 45, 45]
    assert dataset.exclusions == ("In the covariate table but without data: 04, 05, 06.",)
    dataset = joined({"participant_id": twice, "state": ["rest", "task"] * 3}, twice)
    assert list(dataset.covariates["state"]) == ["rest", "task"] * 3


def test_ids_that_count_from_one_are_still_ids(joined):
    with pytest.raises(InputError, match="'01' is not '1'"):
        joined({"participant_id": IDS[::-1], "age": AGES}, subjects=range(1, 7))


def test_a_missing_code_among_levels_and_a_missing_header_are_named(joined, tmp_path, write, load):
    with pytest.raises(InputError, match="line 3, column 'group': -999 looks like a code"):
        joined({"group": ["a", -999, "b", "a", "b", "a"]})
    with pytest.raises(InputError, match="no header"):
        load(tmp_path / "c.npz", write("p.csv", "01,a\n02,b\n03,a\n"), on_missing="drop")


def test_row_order_is_a_last_resort_and_warns(joined):
    with pytest.warns(CfgmWarning, match="matched by order"):
        assert list(joined({"participant_id": None, "age": AGES}).covariates["age"]) == AGES
    with pytest.raises(InputError, match=r"has 5 rows but .* has 6"):
        joined({"participant_id": None, "age": AGES[:5]})


@pytest.mark.parametrize(
    "name", ["ds000117", "ds000247", "ds004504", "ds009", "eeg_rishikesh", "fnirs_tapping"]
)
def test_real_participant_tables_agree_with_pandas(real_data, tmp_path, load, name):
    path = real_data / "tables" / f"{name}_participants.tsv"
    expected = pd.read_csv(path, sep="\t", index_col=0).dropna(axis=1, how="all")[::-1]
    subjects = [subject.removeprefix("sub-") for subject in expected.index]
    dataset = load(save_curves(tmp_path / "c.npz", subjects), path, on_missing="drop")
    expected = expected.dropna()
    assert [f"sub-{subject}" for subject in dataset.subjects] == list(expected.index)
    assert dataset.covariates.to_dict("list") == expected.to_dict("list")
