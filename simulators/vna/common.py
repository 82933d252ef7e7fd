"""Commands that every family spells alike, and builders for a setting together with its query."""

from simulators.vna.instrument import HIGHEST_HZ, LOWEST_HZ, Instrument
from simulators.vna.scpi import Call, Handler, bad_suffix, illegal_value

Commands = dict[str, Handler]


def number(vna: Instrument, pattern: str, name: str, low: float, high: float) -> Commands:
    """Whole limits make a whole-number setting."""
    kind = round if isinstance(low, int) else float
    return {
        pattern: lambda call: vna.put(name, kind(call.number(low, high))),
        f"{pattern}?": lambda _: vna.shown(vna.get(name)),
    }


def flag(vna: Instrument, pattern: str, name: str) -> Commands:
    return {
        pattern: lambda call: vna.put(name, call.flag()),
        f"{pattern}?": lambda _: str(int(vna.get(name))),
    }


def choice(vna: Instrument, pattern: str, name: str, *options: str) -> Commands:
    return {
        pattern: lambda call: vna.put(name, call.at_most(1).choice(*options)),
        f"{pattern}?": lambda _: str(vna.get(name)),
    }


def accepted(*patterns: str) -> Commands:
    """Commands that only touch the screen or the keys, which a simulator lacks."""
    return dict.fromkeys(patterns, lambda _: None)


def power(vna: Instrument, pattern: str, *, coupled: bool) -> Commands:
    def port_of(call: Call) -> int:
        if call.index not in vna.ports:
            raise bad_suffix()
        return call.index

    def set_level(call: Call) -> None:
        level, port = call.number(-90.0, 20.0), port_of(call)
        for each in vna.ports if coupled else (port,):
            vna.put(f"power{each}", level)

    return {pattern: set_level, f"{pattern}?": lambda call: vna.shown(vna.get(f"power{port_of(call)}"))}


def sized_format(vna: Instrument) -> Commands:
    """`FORM REAL,64`, where a bare REAL means 32 bits."""

    def set_format(call: Call) -> None:
        kind = call.choice("ASCii", "REAL")
        bits = call.number(0, 64, position=1) if len(call.parameters) > 1 else 32
        if kind == "REAL" and bits not in (32, 64):
            raise illegal_value()
        vna.put("format", "REAL32" if (kind, bits) == ("REAL", 32) else kind)

    def show(_: Call) -> str:
        kind, bits = {"ASC": ("ASC", 0), "REAL32": ("REAL", 32), "REAL": ("REAL", 64)}[vna.get("format")]
        return f"{kind},{vna.shown(bits)}"

    return {"FORMat[:DATA]": set_format, "FORMat[:DATA]?": show}


def stimulus(vna: Instrument, sense: str = "SENSe#:") -> Commands:
    def set_band(centre: float, span: float) -> None:
        vna.put("start", max(LOWEST_HZ, centre - span / 2))
        vna.put("stop", min(HIGHEST_HZ, centre + span / 2))

    def centre() -> float:
        return float(vna.get("start") + vna.get("stop")) / 2

    def span() -> float:
        return float(vna.get("stop") - vna.get("start"))

    def restart_average(_: Call) -> None:
        vna.receiver.averaged = 0

    return {
        **number(vna, f"{sense}FREQuency:STARt", "start", LOWEST_HZ, HIGHEST_HZ),
        **number(vna, f"{sense}FREQuency:STOP", "stop", LOWEST_HZ, HIGHEST_HZ),
        f"{sense}FREQuency:CENTer": lambda call: set_band(call.number(LOWEST_HZ, HIGHEST_HZ), span()),
        f"{sense}FREQuency:CENTer?": lambda _: vna.shown(centre()),
        f"{sense}FREQuency:SPAN": lambda call: set_band(centre(), call.number(0.0, HIGHEST_HZ)),
        f"{sense}FREQuency:SPAN?": lambda _: vna.shown(span()),
        **number(vna, f"{sense}SWEep:POINts", "points", 1, vna.MOST_POINTS),
        **choice(vna, f"{sense}SWEep:TYPE", "sweep_type", "LINear", "LOGarithmic", "SEGMent"),
        **number(vna, f"{sense}BWIDth[:RESolution]", "bandwidth", 1.0, 15e6),
        **number(vna, f"{sense}BANDwidth[:RESolution]", "bandwidth", 1.0, 15e6),
        **flag(vna, f"{sense}AVERage[:STATe]", "averaging"),
        **number(vna, f"{sense}AVERage:COUNt", "average_count", 1, vna.MOST_AVERAGES),
        f"{sense}AVERage:CLEar": restart_average,
        **flag(vna, f"{sense}CORRection[:STATe]", "correction"),
    }


def sweep_time(vna: Instrument, sense: str = "SENSe#:") -> Commands:
    """The time for one source port. Writing it is accepted, but the simulator keeps its own pace."""
    return {
        **accepted(f"{sense}SWEep:TIME"),
        f"{sense}SWEep:TIME?": lambda _: vna.shown(vna.sweep_time_s / len(vna.ports)),
    }


def universal(vna: Instrument) -> Commands:
    """IEEE 488.2, the error queue, and the simulator's own way of connecting parts."""
    status = {"awaited": False}
    refusals = [""]

    def next_error(_: Call) -> str:
        if not vna.errors:
            return vna.error_reply(0, "No error")
        error = vna.errors.pop(0)
        return vna.error_reply(error.code, error.text)

    def clear(_: Call) -> None:
        vna.errors.clear()
        status["awaited"] = False

    def complete(_: Call) -> str:
        vna.wait()
        return vna.shown(1)

    def events(_: Call) -> str:
        done = status["awaited"] and not vna.receiver.time_left_s
        status["awaited"] &= not done
        return vna.shown(done + 32 * bool(vna.errors))

    def connect(call: Call) -> None:
        try:
            vna.receiver.source.arrange(call.text())
            refusals[0] = ""
        except ValueError as error:
            refusals[0] = str(error) or "The simulated bench cannot be connected so."

    return {
        "*IDN?": lambda _: vna.identity,
        "*OPT?": lambda _: vna.quoted(""),
        "*RST": lambda _: vna.preset(),
        "*CLS": clear,
        "*WAI": lambda _: vna.wait(),
        "*OPC?": complete,
        "*OPC": lambda _: status.update(awaited=True),
        "*ESR?": events,
        "*STB?": lambda _: vna.shown(4 * bool(vna.errors)),
        **accepted("*ESE", "*SRE"),
        "ABORt": lambda _: vna.receiver.abort(),
        "SYSTem:PRESet": lambda _: vna.preset(),
        "SYSTem:ERRor[:NEXT]?": next_error,
        "SYSTem:ERRor:COUNt?": lambda _: vna.shown(len(vna.errors)),
        **choice(vna, "FORMat:BORDer", "byte_order", "NORMal", "SWAPped"),
        "SIMulation:HOOKup": connect,
        "SIMulation:HOOKup:ERRor?": lambda _: vna.quoted(refusals[0], '"'),
    }
