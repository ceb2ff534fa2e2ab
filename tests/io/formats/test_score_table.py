import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfgm.errors import InputError

SCORES = np.random.default_rng(0).normal(size=(5, 3, 3))


@given(
    order=st.permutations(range(9)),
    separator=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    index=st.booleans(),
)
def test_r_columns_are_placed_by_name(tmp_path_factory, load, order, separator, decimal, index):
    names = [f"f{node}.{component}" for node in (1, 2, 3) for component in (1, 2, 0)]
    frame = pd.DataFrame(SCORES.reshape(5, 9), columns=names).iloc[:, list(order)]
    path = tmp_path_factory.getbasetemp() / "scores.csv"
    frame.to_csv(path, sep=separator, decimal=decimal, index=index)
    dataset = load(path)
    assert (dataset.kind, dataset.nodes, dataset.subjects) == ("scores", ("1", "2", "3"), None)
    np.testing.assert_array_equal(dataset.values, SCORES)


def test_names_ids_and_covariates_in_one_table(write, load):
    text = "subject,group,Cz_pc1,Pz_pc1,Cz_pc2,Pz_pc2\n01,a,1,2,3,4\n02,b,5,6,7,8\n"
    dataset = load(write("s.csv", text))
    assert (dataset.nodes, dataset.subjects) == (("Cz", "Pz"), ("01", "02"))
    assert dataset.values[0].tolist() == [[1, 3], [2, 4]]
    assert list(dataset.covariates["group"]) == ["a", "b"]


def test_unnamed_columns_are_split_by_the_number_of_nodes(write, load):
    path = write("s.csv", "V1,V2,V3,V4\n1.5,2,3,4\n5,6,7,8\n")
    with pytest.raises(InputError, match="`n_nodes`"):
        load(path)
    dataset = load(path, node_names=str(write("names.txt", "left hand\nCz\n")))
    assert (dataset.nodes, dataset.values[1].tolist()) == (("left hand", "Cz"), [[5, 6], [7, 8]])


def test_r_row_names_join_a_reordered_table(write, load):
    scores = write("s.csv", '"",f1.1,f2.1\n3,.3,1\n1,.1,2\n2,.2,3\n')
    dataset = load(scores, write("g.csv", ",group\n1,a\n2,b\n3,c\n"))
    assert list(dataset.covariates["group"]) == ["c", "a", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.1,b.1\n1,NA\n2,3\n", r"line 2, column 'b\.1': the score is missing"),
        ("a.1,b.1\n1,2\n2,x\n", "line 3.*'x' is not a number"),
        ("a.1,a.2,b.1,b.2,c.1\n1,2,3,4,5\n", "'c' do not"),
        ("id,a.1,b.1\ns1,1,2\ns1,1,2\n", "'s1' is there twice"),
    ],
)
def test_faults_are_named(write, load, text, message):
    with pytest.raises(InputError, match=message):
        load(write("s.csv", text))


def test_the_case_study_is_the_same_from_csv_and_r(real_data, load):
    folder = real_data / "aud_scores"
    from_csv = load(
        folder / "fpc_scores_Fudge_dataset.csv", folder / "grouping_factor_Fudge_dataset.csv"
    )
    from_r = load(folder / "Fudge_dataset.RData", node_names=str(folder / "channels.txt"))
    plain = pd.read_csv(folder / "fpc_scores_Fudge_dataset.csv", index_col=0).to_numpy()
    for dataset in (from_csv, from_r):
        np.testing.assert_allclose(dataset.values, plain.reshape(122, 64, 5), atol=1e-14)
        assert dataset.covariates["group"].value_counts().to_dict() == {1: 45, 2: 77}
    assert from_r.nodes[:2] == ("FP1", "FP2")
