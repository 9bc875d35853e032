import codecs
import re

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tdcr_kinetostatics.files import yaml_reader
from tdcr_kinetostatics.files.yaml_reader import check_keys, read_yaml

TEXT = "# Gâteau, 55 µm\nlength: 0.4\nmodulus: 2e9\ndiameter:\n  poly: [6e-3, -0.003]\n"
CONTENT = {"length": 0.4, "modulus": 2e9, "diameter": {"poly": [0.006, -0.003]}}


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_yaml(path)

    return write_and_read


SAVED = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "UTF-16 without a mark": TEXT.encode("utf-16-le"),
    "UTF-32": TEXT.encode("utf-32"),
    "Windows code page": TEXT.encode("cp1252"),
    "Japanese code page": TEXT.replace("Gâteau, 55 µm", "ロボット…").encode("cp932"),
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(": ", ":\t").replace("  poly", "\tpoly"),
    "no-break spaces": TEXT.replace(" ", "\u00a0"),
    "document markers": f"---\n{TEXT}---\n",
    "JSON": '{"length":0.4,"modulus":2E+9,"diameter":{"poly":[0.006,-0.003]}}',
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_gives_the_same_content(read, form):
    assert read(SAVED[form]) == CONTENT


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("2e9", 2e9),
        ("-1.5E3", -1500.0),
        (".5", 0.5),
        ("12", 12),
        ("0x1F", 31),
        ("010", "010"),
        ("1:30", "1:30"),
        ("2024-01-02", "2024-01-02"),
        ("[0,1,2]", [0, 1, 2]),
        ("[[0,1], [2,3]]", [[0, 1], [2, 3]]),
    ],
)
def test_values_mean_what_they_look_like(read, written, value):
    found = read(f"key: {written}")["key"]
    assert (found, type(found)) == (value, type(value))


def test_anchors_and_merges_work(read):
    assert read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}


def test_pyyaml_itself_is_left_alone():
    assert yaml.safe_load("[2e9, 010]") == ["2e9", 8]


DOUBLING = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 40))
REFUSED = {
    "line 3: key 'a' is repeated (first on line 1)": "a: 1\nb: 2\na: 3",
    "line 2: key 'x' is repeated": "a:\n  - {x: 1, x: 2}",
    "line 1: '0,006' may have a decimal comma": "poly: [0,006, -0,003]",
    "line 1: '-9,81' may have a decimal comma": "gravity: [0, -9,81]",
    "line 1: '0,012' may have a decimal comma": "tendon: {offset: 0,012}",
    "line 3: indented with a tab": "a:\n  b: 1\n\tc: 2",
    "line 2: mapping values are not allowed": "a:1\nb: 2",
    "from line 1": "a: [1, 2\nb: 3",
    "line 1: a code fence": "```yaml\na: 1\n```",
    "the file is empty": "# nothing\n",
    "2 documents": "a: 1\n---\na: 2",
    "'key: value'": "- 1\n- 2",
    "could not determine a constructor": "a: !!python/tuple [1, 2]",
    "line 1: not a valid bool": "a: !!bool 3",
    "alias refers to itself": "a: &a [*a]",
    "limit of 20 levels": "a: " + "[" * 5000,
    "nested deeper": CHAIN,
    "limit of 50,000 values": DOUBLING,
    "limit of 1 MiB": "#" * (yaml_reader.MAX_BYTES + 1),
    "binary data": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "workbook": b"PK\x03\x04",
    "cut short UTF-16": TEXT.encode("utf-16")[:-1],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(read, cause):
    with pytest.raises(ValueError, match=rf"file\.yaml.*{re.escape(cause)}"):
        read(REFUSED[cause])


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"cannot read .*absent\.yaml"):
        read_yaml(tmp_path / "absent.yaml")


def test_any_text_gives_a_mapping_or_a_message(tmp_path):
    path = tmp_path / "file.yaml"
    pieces = [*"a1:-,[]{}&*!?|>#'\"\n\t \\%", ": ", "<<", "!!int ", "!!set ", "1_", "é", "\x85"]

    @settings(derandomize=True, deadline=None, max_examples=150, database=None)
    @given(st.lists(st.sampled_from(pieces), max_size=20))
    def check(chosen):
        path.write_text("".join(chosen), encoding="utf-8")
        try:
            assert isinstance(read_yaml(path), dict)
        except ValueError as error:
            assert str(error).startswith(str(path))

    check()


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("lenght", "did you mean 'length'?"),
        ("DENSITY", "did you mean 'density'?"),
        (3, "expected one of length, density"),
    ],
)
def test_an_unknown_key_is_refused_with_advice(key, advice):
    with pytest.raises(ValueError, match=re.escape(f"robot: unknown key {key!r}; {advice}")):
        check_keys({"length": 1, key: 2}, ["length", "density"], "robot")
