"""Runs written straight into a store, as of a real bench unless they say otherwise."""

import uuid
from datetime import timedelta

import numpy as np

from bench.analysis.measurement import Budget
from bench.analysis.results import Extraction
from bench.records.analysis import Assessment, Criteria
from bench.records.run import AnalysisRecord, Provenance, Run, StoredRun, SweepRecord, now
from tests.operators import short

SINGLE = short("single-connection")
FREQUENCY_HZ = SINGLE.sweep.frequency_hz


def hours_ago(hours):
    return now() - timedelta(hours=hours)


def new_run(hours=0.0, **changes):
    """A complete run that began this many hours ago."""
    fields = {
        "id": 0,
        "uid": uuid.uuid4().hex,
        "dut": "FEED",
        "reference": "REF",
        "third": None,
        "lot": None,
        "purpose": "measurement",
        "status": "complete",
        "verdict": None,
        "sequence_name": SINGLE.name,
        "operator": "Ann",
        "station": "A",
        "simulated": False,
        "started_at": hours_ago(hours),
        "sequence": SINGLE,
        "provenance": Provenance("instrument", "1.0.0", Budget()),
    }
    return Run(**fields | changes)


def store_run(store, hours, verdict="pass", *, extraction=None, characterises=None, **changes):
    """It has one sweep and, unless it is unfinished, one analysis."""
    run = new_run(hours, **changes)
    at, s = run.started_at, np.zeros((len(FREQUENCY_HZ), 4, 4), complex)
    extraction = extraction or Extraction("single-connection", FREQUENCY_HZ, {})
    assessment = Assessment(Criteria(Budget()), extraction, (), verdict)
    analysis = AnalysisRecord(uuid.uuid4().hex, at, "1.0.0", assessment, characterises)
    sweep = SweepRecord(0, "single", None, False, None, at, FREQUENCY_HZ, s)
    return store.runs.add(StoredRun(run, (sweep,), () if run.status == "unfinished" else (analysis,)))
