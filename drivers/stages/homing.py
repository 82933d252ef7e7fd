"""When a stage must home, and whether it may do so without the operator's word."""

from drivers.protocols import Homing
from drivers.stages.controller import Controller
from drivers.stages.note import SLIPPED, STUCK, UNCHECKED

_HOLDS = {
    SLIPPED: "the sweeps showed that it had stalled, or that the part had slipped in its clamp",
    STUCK: "it did not get back to 0° after its last sweep",
    UNCHECKED: "a run was stopped before its last move had been checked for a stall or a slip",
}


def cables_at_risk(controller: Controller, *, simulated: bool) -> bool:
    """A simulated stage has no cables."""
    asked = controller.settings.ask_before_homing
    return not simulated if asked is None else asked


def needs_consent(controller: Controller, *, simulated: bool) -> bool:
    note = controller.note
    # No setting can stand a real table at its mark.
    if not controller.has_switch and (note.lost or note.hold or not simulated):
        return True
    # Somebody has to see to a mishap, even where nothing can wind up.
    excused = controller.settings.ask_before_homing is False
    return cables_at_risk(controller, simulated=simulated) or (excused and bool(note.hold))


def homing_needed(controller: Controller, *, simulated: bool) -> Homing | None:
    hold = controller.note.hold
    doubt = _HOLDS.get(hold.partition(" ")[0], _HOLDS[SLIPPED]) if hold else controller.doubt()
    if doubt is None:
        return None
    request = (
        f"The stage must home, because {doubt}. It may turn a full circle either way, so free the cables"
        " from the part that it turns."
        if controller.has_switch
        else f"The turntable has no home switch, and {doubt}. Turn it back to its mark by hand, so that"
        " the cables unwind."
    )
    return Homing(request, needs_consent(controller, simulated=simulated), after_mishap=bool(hold))
