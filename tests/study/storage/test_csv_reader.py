import codecs
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyde.study import StudyError, load

HEADER = "solver,dim,function,run,error\n"
PLAIN = HEADER + "Müller,10,9,1,123\nMüller,10,9,2,0.25\n"
GERMAN = "Solver;Dim;Function;Run;Error\r\nMüller;10;9;1;1,23E+002\r\nMüller;10;9;2;0,25\r\n"


def read(tmp_path, data):
    path = tmp_path / "given.csv"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return load(path).runs


def column(delimiter, *errors):
    rows = (["A", "10", "9", str(run), f'"{error}"'] for run, error in enumerate(errors))
    return HEADER.replace(",", delimiter) + "".join(delimiter.join(row) + "\n" for row in rows)


FORMS = {
    "plain": PLAIN,
    "semicolons": GERMAN,
    **{name: GERMAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")},
    **{name: PLAIN.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "big-endian mark": codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
    "tabs": GERMAN.replace(";", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "padded": PLAIN.replace(",", " ,\N{NO-BREAK SPACE}"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.rstrip(),
    "decomposed": PLAIN.replace("ü", "u\N{COMBINING DIAERESIS}"),
    "title": 'The solver dim function run error "table\n\n' + PLAIN,
    "title in a code page": "Läufe;;;;\n".encode("cp1252") + GERMAN.encode(),
    "separator line": "sep=;\n" + GERMAN,
    "blank rows": "\n" + PLAIN.replace("\n", "\n,,,,\n  \n"),
    "trailing commas": PLAIN.replace("\n", ",,\n"),
    "comments": "# " + PLAIN + "% done\n",
    "joined files": PLAIN.replace("123\n", "123\n\ufeff" + HEADER.upper()),
    "other columns": ',ERROR,note,run,function,dim,solver\n0,123,"a\nb",1,F9,10,Müller\n'
    "1,2.5D-01,,2.0,f09,1.0e+01,Müller\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(tmp_path, form):
    runs = read(tmp_path, FORMS[form])[["solver", "dim", "function", "run", "error"]]
    assert runs.to_numpy().tolist() == [["Müller", 10, 9, 1, 123], ["Müller", 10, 9, 2, 0.25]]


@pytest.mark.parametrize(
    ("text", "errors"),
    [
        (column(",", "1.234"), [1.234]),
        (column(";", "1,234"), [1.234]),
        (column(";", "1.234", "0.5"), [1.234, 0.5]),
        (column(",", "1,234", "0,5"), [1.234, 0.5]),
        (column(",", "1,234", "5,678.5"), [1234, 5678.5]),
        (column(";", "1.234", "5.678,5"), [1234, 5678.5]),
        (column(";", "1 234,5", "1.234E+02", "1,234E+02"), [1234.5, 123.4, 123.4]),
        (column(",", "-5.7e-14", "Inf", "1e999"), [0, math.inf, math.inf]),
    ],
)
def test_numbers_are_read_as_their_column_shows(tmp_path, text, errors):
    assert read(tmp_path, text)["error"].tolist() == errors


def test_similar_names_with_the_same_runs_are_two_solvers(tmp_path):
    assert read(tmp_path, HEADER + "jDE,10,9,1,5\nJDE,10,9,1,6\n")["solver"].nunique() == 2


def test_nan_marks_a_failed_run(tmp_path):
    runs = read(tmp_path, column(",", "NaN", "FAILED", "0.001", "0.1"))
    assert runs["failed"].tolist() == [True, True, False, False]
    assert runs["success"].tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "line 1: expected a header"),
        ("Title\nsolver,dim,function,error\n", "line 2: .* found no run"),
        (HEADER, "line 1: there are no rows"),
        ("error," + PLAIN, "line 1: .* error twice"),
        (PLAIN + "A,10,9,1,1,23E+002\n", "line 4: .* 5 fields but this row 6.*semicolons"),
        (PLAIN + "\nA,10,9\n", "line 5: .* this row 3"),
        (PLAIN + "Müller,10,9,1,5\n", "line 4: the same .* as line 2"),
        (PLAIN + "MÜLLER,10,9,3,5\n", "line 4: solver 'MÜLLER' may be 'Müller' of line 2"),
        (PLAIN + "A,10,26,1,5\n", "line 4: function must be .* 1 to 25, not '26'"),
        (PLAIN + "A,10.5,9,1,5\n", "line 4: dim must be"),
        (PLAIN + "A,10,9,1.000,5\n", "line 4: run '1.000' could be 1 or 1000"),
        (PLAIN + ",10,9,1,5\n", "line 4: a solver's name"),
        (PLAIN + "A,10,9,1,\n", "line 4: the error is empty"),
        (PLAIN + "A,10,9,1,#N/A\n", "line 4: the error is '#N/A', not a number"),
        (PLAIN + "A,10,9,1,-330\n", "line 4: .* negative; .* bias"),
        (PLAIN + '"A,10,9,1,5\nB",10,9,2,5\n', "line 4: a quotation mark"),
        (column(",", "1,234"), "line 2: .* could be 1.234 or 1234"),
        (column(";", "0,5", "1.234"), "line 3: .* could be 1.234 or 1234"),
        (column(";", "0,5", "0.5", "1,234"), "line 4: .* could be"),
        (PLAIN.encode("cp1252"), "line 2: .* save the file as UTF-8"),
        (PLAIN.encode("utf-16")[:-1], "line 3: .* cut short"),
        (b"PK\3\4...", "save the sheet as CSV"),
    ],
)
def test_a_doubt_names_the_line_and_the_cause(tmp_path, data, message):
    with pytest.raises(StudyError, match=f"given.csv.*{message}"):
        read(tmp_path, data)


@given(st.integers(0, len(GERMAN)), st.integers(0, 5), st.binary(max_size=4), st.booleans())
def test_altered_files_are_read_or_clearly_refused(tmp_path_factory, place, cut, junk, wide):
    data = GERMAN.encode("utf-16" if wide else "utf-8")
    path = tmp_path_factory.getbasetemp() / "altered.csv"
    path.write_bytes(data[:place] + junk + data[place + cut :])
    try:
        outcome = repr(load(path))
    except StudyError as error:
        outcome = str(error)
    assert outcome.startswith(("<Study of", f"{path}, line ", f"{path} is a workbook"))
