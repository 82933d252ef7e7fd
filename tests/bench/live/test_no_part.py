"""A standard that is bolted on, afresh, where the part should be."""

import pytest

from tests.operators import Script, short

SWEEP = {"start": "3.4 GHz", "stop": "4.3 GHz", "points": 21}
LIMITS = [{"quantity": "return_loss", "min_db": 10, "ports": [1]}]


@pytest.fixture
def calibrated(make_station):
    def make(ports):
        station = make_station({"vna": {"ports": ports}})
        sequence = short("four-port-horn", sweep=SWEEP, limits=LIMITS, ports=ports)
        rig, hookups = station.simulation.source, {}
        connect = rig.connect

        def remember(hookup):
            hookups[hookup.connection, hookup.ports] = hookup
            connect(hookup)

        def run(dut, standard=None, ports=None, *answers, name="bend", swept=(1, 2), bolting=None):
            instead = standard and hookups[standard, ports].model_copy(update={"bolting": bolting or dut})
            rig.connect = lambda hookup: connect(instead or hookup)
            script = Script(None, *answers)
            sequence = short(name, sweep=SWEEP, limits=LIMITS, ports=swept)
            return station.run(sequence, dut=dut, ui=script), script.asked("finding")

        rig.connect = remember
        station.calibrate(sequence, waveguide="WR-229", shim_mm=24.06, ui=Script())
        return run

    return make


def test_no_standard_passes_as_a_bend_unless_a_label_shows_a_guide_of_its_length(calibrated):
    run = calibrated([1, 2])
    assert run("B0")[0].verdict == "pass"
    for standard, words in (("thru", "straight together"), ("shim", "shim"), ("guide", "guide")):
        result, (query, *_) = run(standard, standard, (1, 3))
        assert result.verdict == "error" and words in query.message and f"Bolt {standard} in" in query.message
        assert ("label" in [choice.key for choice in query.choices]) == (standard != "thru")
    assert run("G1", "shim", (1, 3), "label")[0].verdict == "pass"
    left_on, queries = run("G2", "shim", (1, 3), "label", bolting="G1")
    assert left_on.verdict == "error" and "G1" in queries[-1].message


def test_on_four_ports_a_standard_is_seen_even_if_its_far_end_is_not_swept(calibrated):
    run = calibrated([1, 2, 3, 4])
    for options in ({"name": "four-port-horn", "swept": (1, 2, 3, 4)}, {}):
        assert run(f"P{len(options)}", **options)[0].verdict == "pass"
        for standard, ports in (("thru", (1, 4)), ("shim", (1, 3))):
            result, _ = run(f"{standard}{len(options)}", standard, ports, **options)
            assert result.verdict == "error" and "not-changed" in [each.code for each in result.findings]
