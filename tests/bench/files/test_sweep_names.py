import pytest

from bench.files.sweep_names import assign_roles, parse_mapping
from sequences.errors import InputError

EIGHT = [0, 45, 90, 135, 180, 225, 270, 315]
HALVES = [0, 22.5, 45, 67.5, 90, 112.5]
SIGNED = [-135, -90, -45, 0, 45, 90]
STRAYS = [
    *("notes.txt", "._045.s4p", ".DS_Store", "Thumbs.db", "045.s4p.bak", "045.s4p~", "~$045.s4p", "045.csv"),
    *(
        "045 - Copy.s4p",
        "045_old.s4p",
        "cal.s4p",
        "thru.s2p",
        "thru_13.s4p",
        "load.s1p",
        "test.s4p",
        "adapter2.s2p",
    ),
    "cal_2026-03-15.s4p",
]


def angles(names, mapping=None):
    return {name: role.angle_deg for name, role in assign_roles(names, mapping or {}).items()}


@pytest.mark.parametrize(
    "pattern",
    [
        *("{a:03}.s4p", "{a}.s4p", "{a}.ts", "SN12_{a}deg.S4P", "SN0090_{a}deg.S4P", "feed 7 - {a}°.s4p"),
        *("2026-03-15_theta{a:03}.s4p", "SN0090_{a}.s4p", "SN45-{a}.s4p", "feed -{a}.s4p", "theta-{a}.s4p"),
        *("{i:02}_{a:03}.s4p", "{a}_run2.s4p", "20260315_1031{i:02}_{a}.s4p", "M{a}.s4p", "25degC_{a}.s4p"),
        *("25deg_{a}.s4p", "phi0_theta{a}.s4p", "SN1.2_{a}.s4p", "3.6-4.2GHz {a} deg.s4p", "deg{a}.s4p"),
        *(
            "port2-load_{a}.s3p",
            "no spacer {a}.s4p",
            "old feed {a}.s4p",
            "SN12.{a:03}.s4p",
            "SN12.{a}deg.s4p",
        ),
        *(
            "{a}deg_SN0090.s4p",
            "SN22_{a}.s4p",
            "{a}deg_2026-03-15_10-{t}-07.s4p",
            "{a}_10{t}.s4p",
            "run/{a}.s4p",
        ),
        *("feed 7,{a}.s4p", "Drehung {a} Grad.s4p", "horn{a}.s4p"),
    ],
)
def test_angles_are_found_as_people_write_them_among_stray_files(pattern):
    truth = {pattern.format(a=angle, i=i + 1, t=10 + 6 * i): angle for i, angle in enumerate(EIGHT)}
    assert angles([*truth, *(name for name in STRAYS if "old" not in name or "old" not in pattern)]) == truth


@pytest.mark.parametrize("point", [".", ",", "p", "_"])
def test_fractions(point):
    truth = {f"SN7_{angle:g}deg".replace(".", point) + ".s4p": angle for angle in HALVES}
    assert angles(list(truth)) == truth


@pytest.mark.parametrize("prefix", ["", "SN7_", "SN7-", "theta", "feed 7 - "])
@pytest.mark.parametrize(
    ("minus", "plus"), [("-", ""), ("-", "+"), ("−", ""), ("m", ""), ("m", "p"), ("neg", "")]
)
def test_negative_angles(prefix, minus, plus):
    truth = {f"{prefix}{minus if angle < 0 else plus}{abs(angle)}.s4p": angle for angle in SIGNED}
    assert angles(list(truth)) == truth


def test_names_of_mixed_styles():
    truth = {"0.s4p": 0, "SN12_45deg.S4P": 45, "feed 7 - 90°.s4p": 90, "2026-03-15_theta135.s4p": 135}
    assert angles(list(truth)) == truth
    truth = {"SN12_0.s4p": 0, "SN12_45deg.s4p": 45, "SN12_90deg.s4p": 90, "SN12_135deg.s4p": 135}
    assert angles([*truth, "SN12_horn.s4p"]) == truth


def test_names_that_differ_only_in_how_many_numbers_they_hold():
    assert angles(["45deg2.s4p", "90deg.s4p"]) == {"45deg2.s4p": 45, "90deg.s4p": 90}
    assert angles(["feed#_45deg.s4p", "feed7_90deg.s4p"]) == {"feed#_45deg.s4p": 45, "feed7_90deg.s4p": 90}


def test_other_connections():
    names = ["SN45_shortSpacer_45.s4p", "SN45 40dB load.s2p", "SN45_0.s4p", "SN45_45.s4p", "SN45_90.s4p"]
    roles = assign_roles([*names, "SN45_third_0.s4p", "SN45_third_45.s4p"], {})
    assert [(role.connection, role.angle_deg, role.third) for role in roles.values()] == [
        *(("pair", angle, False) for angle in (0, 45, 90)),
        *(("pair", angle, True) for angle in (0, 45)),
        ("spacer", None, False),
        ("load", None, False),
    ]
    roles = assign_roles([f"SN7_single_{i}.s4p" for i in (10, 2, 1)], {})
    assert [(name, role.connection) for name, role in roles.items()] == [
        (f"SN7_single_{i}.s4p", "single") for i in (1, 2, 10)
    ]


def test_steps_come_in_the_order_of_turning():
    assert list(angles(["360.s4p", "90.s4p", "0.s4p", "135.s4p"]).values()) == [0, 90, 135, 360]
    assert list(angles(["-90.s4p", "0.s4p", "-45.s4p"]).values()) == [0, -45, -90]


@pytest.mark.parametrize(
    "stems",
    [
        ["1", "2", "3", "4"],
        ["001", "002", "003"],
        ["F1", "F2", "F3"],
        ["SN0090", "SN0091", "SN0092"],
        ["SN0045", "SN0090", "SN0212"],
        ["101", "102", "103", "104"],
        ["feed (1)", "feed (2)"],
        ["a_0_90", "a_45_135", "a_90_180"],
        ["000", "045", "090", "045_retake"],
        ["SN45_0deg", "SN45_90deg", "SN45_135deg", "SN45_45_again"],
        ["0", "45", "90", "spacer load"],
    ],
    ids=str,
)
def test_doubtful_names_ask_for_a_mapping(stems):
    with pytest.raises(InputError, match="--map FILE=ANGLE"):
        angles([f"{stem}.s4p" for stem in stems])


@pytest.mark.parametrize(
    "stems", [["0", "45", "045"], ["A_0deg", "A_45deg", "B_45deg"], ["0", "spacer", "spacer2"]], ids=str
)
def test_a_repeated_step_names_both_files(stems):
    with pytest.raises(InputError, match="repeated") as error:
        angles([f"{stem}.s4p" for stem in stems])
    assert all(f"{stem}.s4p" in str(error.value) for stem in stems[1:])


def test_a_mapping_settles_or_overrides_names():
    mapping = parse_mapping(
        ["A.s4p=0", " b=1.s4p = 22,5°", "45.s4p=ignore", "c.txt=Spacer", "90.s4p=third:-90"]
    )
    found = angles(["a.s4p", "b=1.s4p", "45.s4p", "c.txt", "90.s4p", "135.s4p"], mapping)
    assert found == {"a.s4p": 0, "b=1.s4p": 22.5, "135.s4p": 135, "90.s4p": -90, "c.txt": None}


@pytest.mark.parametrize(
    "entries", [["a.s4p"], ["a.s4p=up"], ["a.s4p=1e9"], ["a.s4p=0", "a.s4p=45"], ["b.s4p=0"]]
)
def test_a_bad_mapping_is_refused(entries):
    with pytest.raises(InputError, match=r"\.s4p"):
        angles(["a.s4p"], parse_mapping(entries))
