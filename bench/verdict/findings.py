"""Every code that a run's finding can have. docs/findings.md says what to do about each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FindingKind:
    meaning: str
    #: As an error, it may hide the part's own fault. Such a run leaves the part open, even after a pass.
    may_be_the_part: bool = False


FINDINGS = {
    # One sweep.
    "no-data": FindingKind("the sweep holds no usable numbers"),
    "uncalibrated": FindingKind("the analyser's correction is off or incomplete"),
    "open-port": FindingKind("a cable or a load is off"),
    "wrong-hand": FindingKind("the through paths are exchanged", may_be_the_part=True),
    "bad-joint": FindingKind("power is missing, or the joint was loose", may_be_the_part=True),
    "bad-point": FindingKind("no passive, reciprocal part could give this point"),
    "resonance": FindingKind("power is missing in a narrow notch", may_be_the_part=True),
    # The sweeps of a run together.
    "poor-calibration": FindingKind("the calibration leaves more than the budget or the bench allows"),
    "cables-swapped": FindingKind("cables were exchanged in the middle of the run"),
    "wrong-port": FindingKind("it was not on the port of the part that it names", may_be_the_part=True),
    "wrong-angle": FindingKind("the part did not stand at its angle"),
    "adapter-turned": FindingKind("an adapter was turned over in the middle of the run"),
    "passes-differ": FindingKind("the two passes may be of two parts"),
    "too-few-angles": FindingKind("fewer than three angles have sound sweeps"),
    "no-spacer": FindingKind("the spacer was not in the joint"),
    "bad-load": FindingKind("the load is missing or poor"),
    "not-changed": FindingKind(
        "the last part was still connected, or the part was not re-seated", may_be_the_part=True
    ),
    "boltings-differ": FindingKind("the boltings do not agree", may_be_the_part=True),
    "reference-changed": FindingKind("the reference is not as it was characterised"),
    "not-anchored": FindingKind("no anchor vouches for the reference"),
    "poor-fit": FindingKind("all steps scatter, so U95 is wider"),
    "spacer-length": FindingKind("the spacer's length is of little use at some frequencies"),
    "gain": FindingKind("more power comes out than goes in"),
    "reference-loss": FindingKind("the reference's share of the loss is in doubt"),
    "lossy-part": FindingKind("the extra loss repeats, so it is the part's own"),
    "port-2-terminated": FindingKind("port 2 is taken to end in a load"),
    # The standards of a calibration.
    "wrong-standard": FindingKind("another standard was bolted on than the one asked for"),
    "wrong-ports": FindingKind("the standard was bolted to other ports"),
    "wrong-shim": FindingKind("the shim is not as long as it was said to be"),
    # Judging.
    "not-judged": FindingKind("a limit cannot be judged from these data"),
    "one-port-judged": FindingKind("the method gives only one of the part's two ports"),
    "pass-withheld": FindingKind("the limits are met, but the part is in doubt"),
    "wrong-curve": FindingKind("the known curve is that of the far part"),
    "verification-failed": FindingKind("the check part no longer measures as it did"),
    # Files.
    "in-doubt": FindingKind("the files come from a run that was in doubt"),
    "stale-calibration": FindingKind("the files' header doubts the analyser's calibration"),
    "undated": FindingKind("only the files' modification time puts this pass after a failure"),
    "earlier-failure": FindingKind("a failure that is dated before this pass was imported after it"),
    "reference-worn": FindingKind(
        "the characterisation was too old at the files' date", may_be_the_part=True
    ),
    "other-files": FindingKind("the files may be of another part, or of two tests"),
    "missing-angle": FindingKind("a file seems to be missing from the series of angles"),
    "files-converted": FindingKind("points were merged, reordered or converted as the files were read"),
    "files-ignored": FindingKind("some files in the folder were not used"),
    # The run's record.
    "drifted": FindingKind("transmission has moved too far since the calibration", may_be_the_part=True),
    "calibration-changed": FindingKind("the analyser was calibrated in the middle of the run"),
    "band-in-doubt": FindingKind("the analyser's calibration may not cover the band"),
    "not-unwound": FindingKind("the stage did not get back to 0° after the run"),
    "baseline-moved": FindingKind("the new baseline differs from the last one"),
    "reference-moved": FindingKind("the new characterisation differs from the last one"),
    "reference-differs": FindingKind("the near side of a turned run is unlike the reference on record"),
    "end-for-end": FindingKind("the part under test was on the reference's ports", may_be_the_part=True),
    "other-reference": FindingKind("nothing shows that the named reference has replaced the last one"),
    "cables-changed": FindingKind("the through paths were exchanged at first, and then were not"),
    "failure-voided": FindingKind("the pass stands because a run that did not pass was voided"),
    "serial-case": FindingKind("the serial number differs from a tested one only in case"),
    "limit-missed": FindingKind("the run misses a limit that it lacks, and that the part has passed"),
    "unlike-before": FindingKind("the part is not as it was in an earlier test"),
    "like-another": FindingKind("the part measures much like one with another serial number"),
    "unlike-later": FindingKind("the part did not measure like this in a later test"),
    "design-not-stored": FindingKind("a reanalysis drew a design that the run does not keep"),
    "settings-changed": FindingKind("a reanalysis kept error terms that the settings have since changed"),
    "failure-stands": FindingKind("an earlier analysis failed a limit that this one does not lift"),
    "superseded": FindingKind("another run of the part keeps this pass from standing"),
    "kept": FindingKind("a sweep was kept in spite of an objection", may_be_the_part=True),
    "suspect": FindingKind("something that the run rests on has failed"),
    "void": FindingKind("the run was voided or skipped"),
}
