import gzip
import random
from collections import Counter

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from matrix_oracle import HEADERS, oracle, try_one, valid_text

import sparsepde as spd
from sparsepde._support import memory
from sparsepde.results.matrices import careful, quick, text

REAL = "coordinate real general"
CLEAN = f"%%MatrixMarket matrix {REAL}\n% Größe\n2 2 2\n1 1 1.5\n2 1 -2e3\n"


@pytest.fixture
def load(tmp_path):
    def load(content, name="A.mtx"):
        if isinstance(content, str):
            content = content.encode()
        (tmp_path / name).write_bytes(content)
        return spd.load_matrix(tmp_path / name)

    return load


def file_of(header, body):
    return f"%%MatrixMarket matrix {header}\n" + body.replace("|", "\n")


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("1.5D+03", 1500),
        ("2.5d-02", 0.025),
        ("1.5-103", 1.5e-103),
        ("-.15+104", -1.5e103),
        ("+1.5", 1.5),
        ("−1.5", -1.5),
        ("5.", 5),
        ("5e-324", 5e-324),
        ("1e-999", 0),
        ("0." + "3" * 300, 1 / 3),
    ],
)
def test_numbers(load, word, value):
    assert load(file_of(REAL, f"1 1 1|1 1 {word}|"))[0, 0] == value
    assert load(file_of("array complex general", f"1 1|{word} {word}|"))[0, 0] == complex(value, value)


HARMLESS = {
    "lower case": CLEAN.lower(),
    "upper case": CLEAN.upper(),
    "last comment": CLEAN + "% the end",
    "comments among entries": CLEAN.replace("1.5\n", "1.5 % first\n\n  % second\n"),
    "no last line end": CLEAN.rstrip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "DOS end": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
} | {name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1")}


@pytest.mark.parametrize("form", HARMLESS)
@pytest.mark.parametrize("name", ["A.mtx", "A.mtx.gz"])
def test_harmless_forms(load, form, name):
    A = load(HARMLESS[form], name)
    assert isinstance(A, sp.csr_array) and A.toarray().tolist() == [[1.5, 0], [-2000, 0]]


@pytest.mark.parametrize(
    ("header", "body", "matrix"),
    [
        (REAL, "1 2 3|1 2 1|1 1 0|1 2 2|", [[0, 3]]),
        (REAL, "1 1 0|", [[0]]),
        ("coordinate real symmetric", "2 2 2|1 1 1|1 2 3|", [[1, 3], [3, 0]]),
        ("coordinate real skew-symmetric", "2 2 2|1 1 0|1 2 3|", [[0, 3], [-3, 0]]),
        ("coordinate integer general", f"1 1 2|1 1 {2**62}|1 1 {2**62}|", [[2**63]]),
        ("coordinate integer general", f"1 2 2|1 1 {2**70}|1 2 2.0|", [[2**70, 2]]),
        ("coordinate integer skew-symmetric", f"2 2 1|2 1 {-(2**63)}|", [[0, 2**63], [-(2**63), 0]]),
        ("array real general", "2 2|1|2|0|4|", [[1, 0], [2, 4]]),
        ("array real skew-symmetric", "1 1|", [[0]]),
        ("array complex hermitian", "2 2|1 0|2 3|4 0|", [[1, 2 - 3j], [2 + 3j, 4]]),
        ("array real general", "1 4|1.000000e+00|2.000000e+00|3.000000e+00|4.000000e+00", [[1, 2, 3, 4]]),
    ],
)
def test_what_a_file_says(load, header, body, matrix):
    A = load(file_of(header, body))
    assert A.toarray().tolist() == matrix and A.nnz == np.count_nonzero(matrix)


@pytest.mark.parametrize(
    ("header", "body", "line", "cause"),
    [
        (REAL, "2 2 1|1 1 2,75|", 3, "decimal point"),
        (REAL, "2 2 1|1 1 2 3|", 3, "too many values"),
        (REAL, "2 2 2|1 1 2|2 2 2.5e", 4, "truncated"),
        (REAL, "2 2 2|1 1 2|2 2|", 4, "truncated"),
        (REAL, "2 2 2|1 1 2|", 3, "1 of the 2 entries"),
        (REAL, "2 2 1|1 1 2||2 2 1|", 5, "more entries"),
        (REAL, "2 2 1|0 1 2|", 3, "row index '0'"),
        (REAL, "2 2 1|1 3 2|", 3, "column index '3'"),
        (REAL, f"2 2 1|{2**32 + 1} 1 2|", 3, "row index"),
        (REAL, "2 2 1|1 1 1e400|", 3, "overflows"),
        (REAL, "2 2 1|1 1 -Inf|", 3, "finite"),
        (REAL, "2 2 1|1 1 -.|", 3, "not a number"),
        (REAL, "2 2 1|1 1 2\0\0|", 3, "not a number"),
        (REAL, "2 2 3|1 1 1e308|1 1 1e308|2 2 1|", 4, "sum .* overflows"),
        (REAL, "2 -2 1|", 2, "whole numbers"),
        (REAL, "% no more|", 2, "before the line of sizes"),
        ("coordinate real", "1 1 0|", 1, "banner needs"),
        ("coordinate rael general", "1 1 0|", 1, "field is 'rael'"),
        ("coordinate integer general", "2 2 1|1 1 1.5|", 3, "not an integer"),
        ("coordinate unsigned-integer general", "2 2 1|1 1 -1|", 3, "negative"),
        ("coordinate pattern general", "2 2 1|1 1 5|", 3, "too many values"),
        ("coordinate complex general", "2 2 1|1 1 5|", 3, "imaginary part"),
        ("coordinate real symmetric", "2 3 0|", 2, "square"),
        ("coordinate real symmetric", "2 2 3|1 2 5|%|2 1 5|2 2 1|", 5, r"\(2, 1\) .* mirror image"),
        ("coordinate real skew-symmetric", "2 2 2|2 1 5|2 2 1|", 4, "diagonal .* zero"),
        ("coordinate complex hermitian", "2 2 1|1 1 5 1|", 3, "diagonal .* real"),
        ("array complex hermitian", "2 2|1 0|2 3|4 1|", 5, "diagonal .* real"),
        ("array real symmetric", "2 2|1|2|", 4, "2 of the 3 entries"),
        ("array real symmetric", "2 2|1|2|2|3|", 6, "more entries"),
        ("array real general", "0 0|", 2, "empty"),
        ("array real general", "4 1|1.000000e+00|2.000000e+00|3.000000e+00|4.000000e-1", 6, "seems truncated"),
        ("array pattern general", "1 1|", 1, "pattern"),
    ],
)
def test_damaged_files(load, header, body, line, cause):
    with pytest.raises(spd.ProblemError, match=f"A.mtx, line {line}: .*{cause}"):
        load(file_of(header, body))


def test_damaged_compression(load):
    packed = gzip.compress(CLEAN.encode())
    for content in [packed[:length] for length in range(2, len(packed))] + [packed[:-8] + bytes(8)]:
        with pytest.raises(spd.ProblemError, match=r"line \d: the compressed data are truncated or damaged"):
            load(content)


@pytest.mark.parametrize("start", ["", file_of(REAL, ""), CLEAN])
@pytest.mark.parametrize(("filler", "cause"), [("\n", "unpack it first"), (" ", "longer than the limit")])
def test_endless_filler_is_refused(load, monkeypatch, start, filler, cause):
    for limit in ("_BLOCK", "_FREE_CHARACTERS", "_LONGEST_LINE"):
        monkeypatch.setattr(text, limit, 1000)
    with pytest.raises(spd.ProblemError, match=cause):
        load(gzip.compress((start + filler * 10_000).encode()))


def test_a_size_beyond_the_memory_is_refused(load, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e9)
    with pytest.raises(spd.ProblemError, match=r"line 2: .* memory"):
        load(file_of(REAL, "100000000 1 1|1 1 1|"))


@pytest.fixture(params=["numpy", "numba"])
def either_check(request, monkeypatch):
    if request.param == "numba":
        monkeypatch.setattr(quick, "_WORTH_NUMBA", 0)


def test_clean_files_are_not_read_line_by_line(load, monkeypatch, either_check):
    monkeypatch.delattr(careful, "_read_lines")
    for header in HEADERS:
        content = valid_text(random.Random(0), *header)
        if header == ("coordinate", "pattern", "general"):
            content = content.replace("\n", " \r\n")
        assert dict(load(content).todok().items()) == pytest.approx(oracle(content)[1], rel=1e-14)


def test_damage_is_found_in_any_piece_of_a_file(load, monkeypatch, either_check):
    monkeypatch.setattr(quick, "_PIECE", 100)
    monkeypatch.setattr(text, "_BLOCK", 150)
    lines = [f"{row} 1 {row / 7}" for row in range(1, 41)]
    with monkeypatch.context() as patch:
        patch.delattr(careful, "read_block")  # The whole file must go to SciPy at once.
        assert load(file_of(REAL, "|".join(["40 1 40", *lines, ""]))).data.tolist() == [i / 7 for i in range(1, 41)]
    for index, line in enumerate(lines):
        damaged = [*lines[:index], line + ".5", *lines[index + 1 :]]
        with pytest.raises(spd.ProblemError, match=f"line {index + 3}: .* not a number"):
            load(file_of(REAL, "|".join(["40 1 40", *damaged, ""])))


@pytest.mark.slow
def test_mutated_files_load_as_the_oracle_says(tmp_path, either_check):
    generator = random.Random(0)
    outcomes = Counter(try_one(generator, tmp_path / "A.mtx") for _ in range(1000))
    assert outcomes["loaded"] > 250 and outcomes["refused"] > 250


@pytest.mark.parametrize("name", ["A.mtx", "A.mtx.gz"])
@pytest.mark.parametrize("values", [[1 / 3, 0, 5e-324], [[1j, 1 + 1j], [1 - 1j, 2]], [[0, 0]], [True, False]])
def test_round_trip(tmp_path, name, values):
    path = tmp_path / name
    spd.save_matrix(path, values)
    expected = np.reshape(values, (len(values), -1))
    assert path.read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    assert np.array_equal(spd.load_matrix(path).toarray(), expected)
    assert np.array_equal(scipy.io.mmread(path).toarray(), expected)


@pytest.mark.parametrize("A", ["A", np.ones((2, 2, 2)), np.array(["one"]), ["1"], [[1, 2], [3]], [None]])
def test_only_matrices_and_vectors_are_saved(tmp_path, A):
    with pytest.raises(spd.ProblemError, match="1D or 2D array of numbers"):
        spd.save_matrix(tmp_path / "A.mtx", A)
