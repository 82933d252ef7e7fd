"""What the operator is asked before a stage homes or turns back, and told when it has slipped."""

from drivers.protocols import Homing, Winding
from sequences.model import Step
from sequences.operator import PAUSE, Choice, Operator, Paused, Prompt, ask

HOMES_FIRST = "The stage homes first, so see that its cables are free to follow a full turn."
HOMED = "The stage has homed, and stands at 0°. Connect the cables again, with no twist in them."
HOW_TO_AGREE = "answer h in the terminal, or press its button in the console"
SLIPPED = (
    "The stage has stalled, or the part has slipped in its clamp. Nothing will move until the stage is "
    "homed. Free the joint and tighten the clamp, then resume the run. It asks to home: "
    f"{HOW_TO_AGREE}. The angles are then swept again. If joint and clamp are sound, the cables move more "
    "than far_cable_phase_deg says."
)


def ask_to_home(operator: Operator, homing: Homing, step: Step) -> None:
    """Raises Paused unless the operator agrees."""
    label = "The cables are free: home the stage"
    _ask(operator, homing.request, label, "its homing", step, deliberate=homing.needs_consent)


def ask_to_turn_back(operator: Operator, winding: Winding, step: Step) -> None:
    """Raises Paused unless the operator agrees."""
    request = (
        f"The table was left at {winding.angle_deg:.0f}°, and must turn back to 0° before anything is "
        "mounted or connected. Cables that turned with it may stay on, and will unwind. Take off any that "
        "were connected since, and stand clear."
    )
    label = "Turn the table back to 0°"
    _ask(operator, request, label, "its return to 0°", step, deliberate=winding.needs_consent)


def _ask(operator: Operator, request: str, label: str, motion: str, step: Step, *, deliberate: bool) -> None:
    if not deliberate:
        ask(operator, Prompt("step", request, (Choice("confirm", label), PAUSE), "confirm", step))
        return
    # Enter, and a client that takes the first choice, must not start it.
    prompt = Prompt("home", request, (PAUSE, Choice("home", label)), PAUSE.key, step)
    # A script that confirms whatever it is asked has freed no cable, so any other answer is a pause.
    if operator.ask(prompt) != "home":
        raise Paused(
            f"The stage has not moved: an operator must confirm {motion}, which Enter and --yes cannot do. "
            f"When asked, {HOW_TO_AGREE}."
        )
