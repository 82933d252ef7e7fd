"""The stage's way back after a run. A fault there takes nothing from the verdict."""

from contextlib import suppress
from dataclasses import replace

from bench.analysis.results import Finding
from bench.errors import StorageError
from bench.live.recording import Recording
from bench.records.journal import NOT_UNWOUND
from bench.records.result import Result
from drivers.errors import InstrumentError
from drivers.protocols import Positioner
from sequences.operator import Notice, Operator
from sequences.staging import HOW_TO_AGREE


def unwound(positioner: Positioner | None, result: Result, recording: Recording, ui: Operator) -> Result:
    """The result, with a warning if the table did not get back."""
    try:
        if positioner:
            positioner.unwind()
    except InstrumentError as fault:
        # The driver's own remedy, after its first sentence, is to try again.
        cause = str(fault).split(". ")[0].removesuffix(".")
        message = (
            f"Run {result.id} is complete, but the table is not back at 0°. {cause}. Check the stage, and "
            "free the joint and the cables. Mount no part yet. The next run first asks to home the stage: "
            f"{HOW_TO_AGREE}."
        )
        ui.tell(Notice(message, "warning"))
        with suppress(StorageError):
            recording.note(NOT_UNWOUND, message)
        remarks = (*result.remarks, Finding(NOT_UNWOUND, "warning", message))
        return replace(result, remarks=remarks)
    return result
