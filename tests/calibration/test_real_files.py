"""Files as people save them give what a clean one gives, or a message with the cause and the line."""

import click
import pytest

from ledd.board_file.reader import load
from ledd.calibration.table import read_table
from ledd.cli.values import Duration, Percent
from ledd.text.files import BadFileError
from tests.support.boards import mp3372, mpq3364, single, sink

BOARD = "# 10 µs, für Köln\n" + single(sink, 'dimming = "hybrid"', curve="cie")
CHIPS = {"a": 16, "centre": 1}
GAINS = {("a", 1): 0.95, ("a", 2): 1, ("centre", 1): 0.5}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]


def saved(folder, text, encoding="utf-8", newline="\n"):
    (folder / "Fahrzeug Entwürfe").mkdir(exist_ok=True)
    (path := folder / "Fahrzeug Entwürfe/ma plaque é.txt").write_bytes(text.replace("\n", newline).encode(encoding))
    return path


def refusal(read):
    with pytest.raises(BadFileError) as caught:
        read()
    return str(caught.value)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(folder, encoding, newline):
    assert load(saved(folder, BOARD, encoding, newline)) == load(saved(folder, BOARD))
    table = "Prüfung\nchip,channel,gain,Prüfer\na,1,0.95,Müller\na,2,1,\ncentre,1,0.5,\n"
    assert read_table(saved(folder, table, encoding, newline), CHIPS).values == GAINS


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(("mpq3326a", name) for name in ("MPQ3326A", "MPQ3326AGRE-AEC1", "MPQ3326AGRE-AEC1-Z", " mpq3326a ")),
        *(("0x30", address) for address in ("48", '"0x30"', '"30h"', '"0X30"', '"48"')),
        ("hybrid", "Hybrid"),
        ("cie", "CIE"),
    ],
)
def test_other_spellings_in_a_board_file(folder, clean, typed):
    assert load(saved(folder, BOARD.replace(clean, typed))) == load(saved(folder, BOARD))


@pytest.mark.parametrize(
    ("clean", "typed", "words"),
    [
        ("0x30", "0x60", ":8: chips.x.address: the MPQ3326A cannot take 0x60"),
        ("0x30", "0x60", "8-bit form of 0x30"),
        ("0x30", "30", "did you mean 0x30?"),
        ("0x30", '"30"', "did you mean 0x30?"),
        ("0x30", "30h", "write an address as 0x30"),
        ("r_iset_kohm", "riset_kohm", 'did you mean "r_iset_kohm"?'),
        ("[lights", "[light", 'did you mean "lights"?'),
        ("mpq3326a", "mpq3326", 'did you mean "mpq3326a"?'),
        ("= 24", "= 24,9", ":9: is not valid TOML"),
        ("= 24", "= 24,9", "use a decimal point"),
        ('"hybrid"', "“hybrid”", "straight quotes"),
    ],
)
def test_a_slip_in_a_board_file_gets_a_hint(folder, clean, typed, words):
    assert words in refusal(lambda: load(saved(folder, BOARD.replace(clean, typed))))


def test_a_code_page_is_not_guessed_where_it_matters(folder):
    text = refusal(lambda: load(saved(folder, '\nstate_dir = "/data/Zustände"\n' + BOARD, "cp1252")))
    assert ":2: state_dir:" in text
    assert "UTF-8" in text


def test_relative_paths_start_from_the_file(folder):
    toml = 'state_dir = "state"\nopcua.pki_dir = "../pki"\n' + single(mpq3364).replace("/sys/class/pwm", ".") + mp3372()
    path = saved(folder, toml + '[sensors.t]\nkind = "Temperature"\npath = "temp"')
    board = load(path)
    paths = [board.state_dir, board.opcua.pki_dir, board.chips["x"].pwm.chip, board.sensors["t"].path]
    assert list(map(str, paths)) == [f"{path.parent}/{end}" for end in ("state", "../pki", "pwmchip0", "temp")]


@pytest.mark.parametrize(
    "table",
    [
        "chip;channel;gain\na;1;0,95\na;2;1\ncentre;1;0,5\n",
        "sep=;\nchip;channel;gain;\na;1;0,950;\n;;;\na;2;1,000;\ncentre;;,5;\n",
        "chip\tchannel\tgain\na\t1\t0,95\na\t2\t1\ncentre\t1\t5E-1",
        'chip,channel,gain\na,1,"0,95"\n"a", "2" ,"1"\ncentre,1,"0,5"\n',
        'Chip test\n\n GAIN , Note, Channel ,Chip\n\n 0.95 ,"two\nlines", 01 , A \n1,,2.0,a\n0.5,x,1,Centre\n,,,\n',
        "chip,channel,Gain (%)\na,1,95\na,2,100 %\n# checked\nchip,channel,gain\ncentre,1,50%\na,1,95\n",
    ],
)
def test_tables_of_gains(folder, table):
    assert read_table(saved(folder, table), CHIPS).values == GAINS


@pytest.mark.parametrize(
    "column",
    [
        ["1234,5", "987"],
        ["1.234,5", "987,0"],
        ["1,234.5", "987"],
        ["1\u00a0234,5", "987"],
        ["1'234.5", "987"],
        ["1.2345e3", "987.000"],
    ],
)
def test_luminances_in_any_locale(folder, column):
    table = f"chip;channel;Luminance [cd/m²]\na;1;{column[0]}\na;2;{column[1]}\n"
    assert list(read_table(saved(folder, table), CHIPS).values.values()) == [1234.5, 987]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("chip;channel;luminance\na;1;987\na;2;1.234\n", "line 3: the luminance '1.234' could be 1234 or 1.234"),
        ("chip,channel,gain\na,1,0,95\n", "line 2: 0,95 looks like one number"),
        ("chip,channel,gain,note\na,1,0,95\n", "line 2: 0,95 looks like one number"),
        ("chip,channel,luminance\na,1,412,5\n", "line 2: 412,5 looks like one number"),
        ("chip,channel,gain\n\na,1,0.5\na,1,0.6\n", "line 4: a:1 has another value on line 3"),
        ("chip,channel,gain\na,17,0.5\n", "line 2: a has no channel '17'"),
        ("chip,channel,gain\ncenter,1,0.5\n", 'did you mean "centre"?'),
        ("chip,channel,gain\na,1,\n", "line 2: the gain '' is not a number"),
        ("chip,channel,gain\na,1,nan\n", "not a number"),
        ("chip,channel,luminance\na,1,0\n", "must be above 0"),
        ('chip,channel,gain,note\na,1,0.5,"open\na,2,0.5,\n', "line 2: check its quotes"),
        ("chip,channel,gain,luminance\na,1,1,1\n", "--use"),
        ("chip,channel,gain,gain\na,1,1,1\n", "two columns"),
        ("chip,channel,gain\na,1,1\n#N/A,2,0.5\n", "line 3: there is no chip '#N/A'"),
        ("chip,channel,luminance,note\na,1,1,234\na,2,998\n", "line 2: 1,234 looks like one number"),
        ("chip,channel,gain (%)\na,1,0.95\na,2,1\n", "none is above 1"),
        ("a,1,0.5\n", "no header"),
        ("chip,channel,gain\n", "no rows"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_table_that_is_ambiguous_or_wrong(folder, table, words):
    assert words in refusal(lambda: read_table(saved(folder, table), CHIPS))


def test_numbers_on_the_command_line():
    assert [Percent().convert(text, None, None) for text in ("40", "40%", "40,5", " 40.5 % ")] == [40, 40, 40.5, 40.5]
    assert [Duration().convert(text, None, None) for text in ("2s", "500ms", "1,5 s", "0")] == [2000, 500, 1500, 0]
    for kind, text in [
        (Percent(), "nan"),
        (Percent(), "-1"),
        (Percent(), "4,0,0"),
        (Duration(), "2"),
        (Duration(), "25h"),
    ]:
        with pytest.raises(click.BadParameter):
            kind.convert(text, None, None)
