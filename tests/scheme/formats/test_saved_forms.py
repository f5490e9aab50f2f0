"""Files as people, Windows and spreadsheets save them."""

import shutil
from pathlib import Path

import pytest

from scheme import InputError, read_scheme, write_scheme
from scheme.support.text import read_table, read_text

ENCODINGS = ["utf-8-sig", "utf-16", "utf-32", "cp1252"]
FORMS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank rows": lambda text: text.replace("\n", "\n\n"),
    "trailing blanks": lambda text: text.replace("\n", "  \n").rstrip("\n"),
    "lower case": str.lower,
    "upper case": str.upper,
}
TABLE = "Name,Share,Comment\nC5H8,0.5,isoprène\nMVK,1250.5,\n"


@pytest.fixture(params=["m.fac", "m.eqn", "mech.def"])
def clean(request, parse, tmp_path):
    scheme = parse(
        "RO2 = MVKO2 ; % J<4> : NO2 = NO + O ; % KMT08 : OH + NO2 = HNO3 ;"
        "% 2.6D-12*EXP(610/TEMP) : MVK + OH = 0.3 MVKO2 ; % 2.0D-12*RO2 : MVKO2 = HO2 ;"
    )
    if request.param == "mech.def":
        shutil.copy(Path(__file__).parents[1] / "hosts/exports_0_1/cmaq/mech.def", tmp_path)
    else:
        write_scheme(scheme, tmp_path / request.param)
    return tmp_path / request.param


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_mechanisms_in_any_encoding_and_under_any_name(clean, encoding):
    mark = {".fac": "*", ".eqn": "//", ".def": "!"}[clean.suffix]
    other = clean.with_name("download.php")
    other.write_bytes(f"{mark} © Müller, 25 °C ;\n{clean.read_text()}".encode(encoding))
    assert read_scheme(other).fingerprint == read_scheme(clean).fingerprint


@pytest.mark.parametrize(
    "change",
    [*FORMS.values(), lambda text: text.replace(" ", "\t"), lambda text: text.replace(" ", "\u00a0")],
)
def test_mechanisms_in_any_layout(clean, change):
    other = clean.with_name("other.txt")
    other.write_bytes(change(clean.read_text()).encode())
    assert read_scheme(other).fingerprint == read_scheme(clean).fingerprint


def shares(path):
    return [(row["name"].upper(), row.number("share")) for row in read_table(path, ["name", "share"])]


@pytest.mark.parametrize(
    "data",
    [
        *(TABLE.encode(encoding) for encoding in ENCODINGS),
        *(change(TABLE).encode() for change in FORMS.values()),
        TABLE.replace(",", "\t").encode(),
        TABLE.replace(",", ", ").encode(),
        TABLE.replace(",", ";").replace(".", ",").encode(),
        f"Emissions, 2019; draft\n,,\n{TABLE},,\n# checked\n".encode(),
        f"sep=,\n{TABLE}".encode(),
        b'"Share","Name"\n"0,5","C5H8"\n1.2505E3,MVK',
    ],
)
def test_tables(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    assert shares(tmp_path / "t.csv") == [("C5H8", 0.5), ("MVK", 1250.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,share\nA,0,5", ":2: 3 cells under 2 .*decimal comma"),
        ('name,share\n\nA,"1,250"', ":3: share 1,250 is ambiguous"),
        ('name,share\nA,"9,5"\nB,1.250', ":3: share 1.250 is ambiguous"),
        ("name;share\nA;2\nB;1.250", ":3: share 1.250 is ambiguous"),
        ("name;share\nA;9.5\nB;1,250", ":3: share 1,250 is ambiguous"),
        ("name;share\nA;1.250,5", "must be a number"),
        ("name,share\nA,nan", "must be a number"),
        ("name,share,share\nA,1,2", "two columns"),
        ("name,shares\nA,1", r"no header line with the columns name, share \(the file has shares\)"),
        ('name,share\n"A,1\nB,2', ":2: cannot read the row"),
        ('name\tshare\n"A\t1\nB\t2', ":2: cannot read the row"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        shares(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x1f\x8b\x08\0\0", "gunzip"),
        (b"PK\x03\x04\0\0", "workbook"),
        ("abc".encode("utf-16")[:-1], "cut off"),
        ("abc".encode("utf-16-le"), "no byte-order mark"),
    ],
)
def test_files_that_are_no_text(tmp_path, data, message):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "file")


def test_missing_files_and_folders(tmp_path):
    (tmp_path / "isoprene.fac").touch()
    with pytest.raises(InputError, match=r"no such file \(did you mean isoprene\.fac"):
        read_scheme(tmp_path / "isoprene.fax")
    with pytest.raises(InputError, match="a folder"):
        read_scheme(tmp_path)


def test_species_tables(parse, tmp_path):
    table = tmp_path / "mine.csv"
    table.write_bytes("My species\nNAME;SMILES;Mass\nmvk;C=CC(C)=O;70,09\n".encode("utf-16"))
    scheme = parse("% 1 : MVK + OH = X ;", species_table=table)
    assert (scheme.species.smiles[0], list(scheme.species.atoms[0, :4])) == ("C=CC(C)=O", [4, 6, 0, 1])
    assert "no composition for: X" in scheme.provenance.notes[0]
    for text, message in [
        ("MVK,C(C", ":2: .*not a valid SMILES"),
        ("MVK,C\nMVK,CC", ":3: MVK has another structure"),
    ]:
        table.write_text(f"name,smiles\n{text}")
        with pytest.raises(InputError, match=message):
            parse("% 1 : MVK + OH = X ;", species_table=table)
