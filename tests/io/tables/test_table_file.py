import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfgm.errors import CfgmWarning, InputError
from cfgm.io.options import InputOptions
from cfgm.io.tables.table_file import read_table

OPTIONS = InputOptions()
words = st.text("abcéüñ ,;'\"=<>/", min_size=1, max_size=8).map(lambda text: f"x{text}y")


@settings(max_examples=200)
@given(
    rows=st.lists(st.tuples(words, st.integers(-9999, 9999)), min_size=2, max_size=8),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["Study A"], ["Study A", "", ""], ["Exported 2024, by hand"]]),
    pad=st.sampled_from(["", " "]),
)
def test_every_way_of_saving_gives_the_same_cells(
    tmp_path_factory, rows, separator, mark, encoding, ending, title, pad
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerows([title, ["participant_id", f"site{pad}", "score"]])
    for index, (word, cents) in enumerate(rows):
        writer.writerow([f"{pad}0{index}", word, f"{cents / 100}{pad}".replace(".", mark)])
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    table = read_table(path, OPTIONS)
    assert table.header == ("participant_id", "site", "score")
    assert list(table.columns[0]) == [f"0{index}" for index in range(len(rows))]
    assert list(table.columns[1]) == [word for word, _ in rows]
    assert list(table.numbers(2)) == [cents / 100 for _, cents in rows]


@settings(max_examples=300)
@given(st.binary(max_size=40) | st.text('ab1.,;\t\n" #', max_size=40).map(str.encode))
@pytest.mark.filterwarnings("ignore::cfgm.errors.CfgmWarning")
def test_any_bytes_give_a_rectangle_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(content)
    try:
        table = read_table(path, OPTIONS)
    except InputError as error:
        assert "noise.csv" in str(error)
    else:
        assert [len(cells) for cells in table.columns] == [len(table)] * len(table.header)


@pytest.mark.parametrize(
    ("text", "header", "last"),
    [
        ("sep=;\nid;a\n1;2\n", ("id", "a"), ["1", "2"]),
        ('"a" "b"\n"1" 3 4\n"2" 5 6\n', ("", "a", "b"), ["2", "5", "6"]),
        (",group\n1,1\n2,2\n", ("", "group"), ["2", "2"]),
        ("group\nhealthy control\npatient\n", ("group",), ["patient"]),
        ("# made by a tool\n 1.5  2\n 3   4\n5 6", ("", ""), ["5", "6"]),
        ("id,a,notes\n1,2\n2,3,\nid,a,notes\n3,4\nTotal,9", ("id", "a", "notes"), ["3", "4", ""]),
        ("Study, 2024\nid,group\n1,a\n2,b\n", ("id", "group"), ["2", "b"]),
        ("code,group\ns1,patient\ns2,control\n", ("code", "group"), ["s2", "control"]),
        ("a,b\nx,1\ny,2", ("a", "b"), ["y", "2"]),
    ],
)
def test_layouts(write, text, header, last):
    table = read_table(write("t.txt", text), OPTIONS)
    assert (table.header, [cells[-1] for cells in table.columns]) == (header, last)


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman"])
def test_western_code_pages_are_read_with_a_note(write, encoding):
    table = read_table(write("t.csv", "id,site\n1,Zürich\n2,Orléans\n".encode(encoding)), OPTIONS)
    assert list(table.columns[1]) == ["Zürich", "Orléans"]
    assert encoding in table.notes[0]


def test_other_scripts_are_guessed_with_a_warning_unless_stated(write):
    path = write("t.csv", "id,group\n1,контроль\n2,пациент\n".encode("cp1251"))
    with pytest.warns(CfgmWarning, match="not UTF-8"):
        read_table(path, OPTIONS)
    assert read_table(path, InputOptions(encoding="cp1251")).columns[1][0] == "контроль"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,age\n", "no rows"),
        ("id,age\n1,30\n2,31,5\n3,40\n", "line 3 has 3 cells"),
        ("id,age\n1,30,5\n2,31,5\n", "line 2 has 3 cells"),
        ("id,age,age\n1,2,3\n", "several columns named 'age'"),
        ('id,site\n1,a\n2,"b\n3,c\n', "line 3.*quotation"),
        ("id,site\n1,Zürich\n2,Genève\n".encode() + b"3,\xff\n", "line 4.*not valid utf-8"),
        (b"PK\x03\x04 damaged", "cannot be read as Excel"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_table(write("t.csv", content), OPTIONS)


@pytest.mark.parametrize("cells", [("1,234", "2,500"), ("1.200", "987")])
def test_an_unclear_mark_asks_for_the_option(write, cells):
    path = write("t.tsv", "id\tx\n1\t{}\n2\t{}\n".format(*cells))
    with pytest.raises(InputError, match=r"line 2, column 'x'.*`decimal`"):
        read_table(path, OPTIONS).numbers(1)
    assert read_table(path, InputOptions(decimal=",")).numbers(1)[0] in (1.234, 1200)


def test_excel_finds_the_sheet_with_ids_and_keeps_text_ids(tmp_path):
    path = tmp_path / "t.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["a", "b", "c", "d"]}).to_excel(book, sheet_name="Cover")
        people = pd.DataFrame({"id": ["01", "02"], "x": [1.234, 987]})
        people.to_excel(book, sheet_name="People", index=False, startrow=2, startcol=1)
    table = read_table(path, OPTIONS)
    assert (list(table.columns[0]), list(table.numbers(1))) == (["01", "02"], [1.234, 987])
    assert "About" in read_table(path, OPTIONS, "Cover").header
    with pytest.raises(InputError, match="Did you mean 'People'"):
        read_table(path, OPTIONS, "people")
