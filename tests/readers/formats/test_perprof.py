import pytest

from boundbench.errors import InputError


def table(header, rows):
    return f"---\n{header}\n---\n{rows}\n"


def test_the_problems_are_the_union_and_flags_match_whole(read, cells):
    first = table(
        "algname: One\nsuccess: converged, fine\nfree_format: True",
        "P1 converged 1.5D+00\nP2 unconverged 1\nP3 conv 1\nP4 fine 2\nP5 crashed",
    )
    second = table("algname: 1.10\nsuccess: [0, yes]", "P1 0 3\nP2 yes 4\nP6 d 1")
    assert cells(read(first, second)) == {
        "P1": {"One": 1.5, "1.10": 3},
        "P2": {"One": None, "1.10": 4},
        "P3": {"One": None, "1.10": None},
        "P4": {"One": 2, "1.10": None},
        "P5": {"One": None, "1.10": None},
        "P6": {"One": None, "1.10": None},
    }


@pytest.mark.parametrize(
    "content",
    [
        "P1 c 0.5\nP2 d 9\n",
        "P1\tc\t0,5\r\n\r\nP2\td\t9\r\n".encode("utf-16"),
        "#Name a\nP1 c 0.5\nP2 d 9\n",
        "My runs\n" + table("", "# name flag time\n  P1   c   5e-1\nP2 d"),
        table("col_name: 3\ncol_exit: 1\ncol_time: 4\ncol_fval: 2", "c 7 P1 0.5\nd 7 P2 9"),
        table("MinTime: 0.5\nmaxtime: 1e1", "P1 c 0\nP2 c 10.5"),
    ],
)
def test_defaults_and_settings(read, cells, content):
    assert cells(read(content)) == {"P1": {"a": 0.5}, "P2": {"a": None}}


def test_a_subset_file_selects_problems(read, tmp_path):
    (tmp_path / "small.txt").write_text("P2\n")
    assert read(table("subset: small.txt", "P1 c 1\nP2 c 1")).problems == ["P2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("algname: x", "P1 c 1\nP2 ok 1"), "line 5: the flag 'ok' is neither c nor d"),
        (table("algname: x", "P1 c 1\nP1 d 1"), "line 5: the problem 'P1' is repeated"),
        (table("algname: x", "P1 c slow"), "line 4: 'slow' is not a number"),
        (table("algname: x", "P1 c"), "line 4: expected 3 columns"),
        (table("algname: x", ""), "line 4: there are no runs"),
        (table("algname: x\nsucess: c", "P1 c 1"), "line 3: .*did you mean success"),
        (table("col_time: 0", "P1 c 1"), "line 2: col_time must be"),
        (table("maxtime: soon", "P1 c 1"), "line 2: 'soon' is not a number"),
        (table("free_format: maybe", "P1 c 1"), "line 2: free_format must be"),
        (table("algname: a: b", "P1 c 1"), "line 2: the header is not YAML"),
        (table("algname: [a]", "P1 c 1"), "line 2: algname must be plain text"),
        ("---\nalgname: x\nP1 c 1\n", "line 1: the header is not closed"),
    ],
)
def test_faults_are_named_with_their_line(read, content, message):
    with pytest.raises(InputError, match=rf"a\.csv, {message}"):
        read(content)


def test_two_files_cannot_share_a_solver(read):
    with pytest.raises(InputError, match=r"b\.csv, line 4: the solver 'x' is also in .*a\.csv"):
        read(table("algname: x", "P1 c 1"), table("algname: x", "P2 c 1"))
