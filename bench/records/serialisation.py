"""Sequences, provenance and analyses as JSON and arrays: the form that the database and archives keep.

The field names of the dataclasses involved are therefore part of the storage format.
"""

import hashlib
import io
import json
from dataclasses import fields, replace
from datetime import datetime
from functools import cache, lru_cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from pydantic_core import from_json, to_json, to_jsonable_python

from bench.analysis.measurement import Budget
from bench.analysis.results import (
    Anchor,
    Characterisation,
    Extraction,
    Finding,
    Method,
    PortResult,
    Published,
    StandardsMethod,
)
from bench.records.analysis import Assessment, Chamber, Criteria, Outcome, Verdict
from bench.records.calibration import MeasuredResiduals
from bench.records.facts import AnalysisFacts, OutcomeFacts
from bench.records.journal import NOT_ANCHORED
from bench.records.paperwork import Paperwork
from bench.records.run import AnalysisRecord, AnchorUsed, CharacterisationUsed, Provenance
from sequences.limits import Limit
from sequences.model import STORED, Sequence

_WITH_FIGURES = OutcomeFacts._fields
_WITHOUT_FIGURES = tuple(name for name in OutcomeFacts._fields if name not in OutcomeFacts._field_defaults)


def dump(value: object) -> Any:
    return to_jsonable_python(value, inf_nan_mode="null")


def json_text(document: object) -> str:
    """The reverse of `parse_json`, with the same gain and the same exception."""
    try:
        return to_json(document).decode()
    except ValueError:
        return json.dumps(document)


def parse_json(text: str | bytes) -> Any:
    """pydantic's parser is twice as quick, but refuses what Python makes of a file name that is not UTF-8."""
    try:
        return from_json(text)
    except ValueError:
        return json.loads(text)


def load(kind: object, document: object) -> Any:
    """Raises ValueError unless the document is of this type."""
    return _adapter(kind).validate_python(document)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def load_provenance(document: object) -> Provenance:
    provenance: Provenance = load(Provenance, document)
    return provenance


def load_stored_sequence(document: object) -> Sequence:
    return Sequence.model_validate(document, context=STORED)


@lru_cache(maxsize=32)
def parse_sequence(text: str) -> Sequence:
    """From stored JSON. The feeds of a lot all have the same, so the last few are kept."""
    return load_stored_sequence(parse_json(text))


@lru_cache(maxsize=32)
def parse_sequences(text: str) -> tuple[Sequence, ...]:
    return tuple(map(load_stored_sequence, parse_json(text)))


@lru_cache(maxsize=32)
def _parse_limits(text: bytes) -> tuple[Limit, ...]:
    limits: tuple[Limit, ...] = load(tuple[Limit, ...], parse_json(text))
    return limits


def load_paperwork(document: object) -> Paperwork:
    paperwork: Paperwork = _adapter(Paperwork).validate_python(document, context=STORED)
    return paperwork


def dump_analysis(analysis: AnalysisRecord) -> tuple[dict[str, Any], bytes]:
    """A JSON document, and a NumPy .npz file of the curves."""
    assessment = analysis.assessment
    criteria, extraction = assessment.criteria, assessment.extraction
    groups: dict[str, object] = {f"port{number}": port for number, port in extraction.ports.items()}
    groups |= {"published": extraction.published, "third": extraction.third, "chamber": criteria.chamber}
    arrays: dict[str, Any] = {"frequency_hz": extraction.frequency_hz}
    for group, holder in groups.items():
        curves = vars(holder).items() if holder else ()
        arrays |= {f"{group}.{name}": array for name, array in curves if isinstance(array, np.ndarray)}
    for name, held in (("characterisation", extraction.characterisation), ("anchor", extraction.anchor)):
        if held:
            arrays[f"{name}_frequency_hz"] = held.frequency_hz
            arrays |= {f"{name}.{key}": array for key, array in held.arrays.items()}
    arrays |= {f"terms.{name}": array for name, array in extraction.terms.items()}
    file = io.BytesIO()
    np.savez(file, **arrays)
    document = {
        **{
            field.name: getattr(analysis, field.name)
            for field in fields(analysis)
            if field.name != "assessment"
        },
        "budget": criteria.budget,
        "limits": criteria.limits,
        "decision_rule": criteria.decision_rule,
        "method_asked": criteria.method,
        "chamber": criteria.chamber and {"name": criteria.chamber.name, "port": criteria.chamber.port},
        "chamber_reading": criteria.chamber and criteria.chamber.reading,
        "method": extraction.method,
        "ports": list(extraction.ports),
        "findings": extraction.findings,
        "left_out": extraction.left_out,
        "anchors": extraction.anchor is not None,
        "excess_loss_db": extraction.excess_loss_db,
        "lossy_by_db": extraction.lossy_by_db,
        "outcomes": assessment.outcomes,
        "verdict": assessment.verdict,
    }
    return dump(document), file.getvalue()


def load_analysis(document: dict[str, Any], data: bytes) -> AnalysisRecord:
    with np.load(io.BytesIO(data), allow_pickle=False) as file:
        arrays = {name: file[name] for name in file.files}

    def group(prefix: str) -> dict[str, Any]:
        return {name.split(".", 1)[1]: a for name, a in arrays.items() if name.startswith(f"{prefix}.")}

    reference = group("characterisation")
    extraction = Extraction(
        method=load(Method | StandardsMethod, document["method"]),
        frequency_hz=arrays["frequency_hz"],
        ports={number: PortResult(**group(f"port{number}")) for number in document["ports"]},
        published=Published(**group("published")) if group("published") else None,
        findings=load(tuple[Finding, ...], document["findings"]),
        characterisation=Characterisation(arrays["characterisation_frequency_hz"], reference)
        if reference
        else None,
        third=PortResult(**group("third")) if group("third") else None,
        left_out=tuple(document["left_out"]),
        anchor=Anchor(arrays["anchor_frequency_hz"], group("anchor")) if group("anchor") else None,
        terms=group("terms"),
        excess_loss_db=load(float | None, document.get("excess_loss_db")),
        lossy_by_db=load(float | None, document.get("lossy_by_db")),
    )
    criteria = Criteria(
        load(Budget, document["budget"]),
        _parse_limits(to_json(document["limits"])),
        document["decision_rule"],
        document["method_asked"],
        Chamber(**document["chamber"], **group("chamber"), reading=document.get("chamber_reading"))
        if document["chamber"]
        else None,
    )
    outcomes = load(tuple[Outcome, ...], document["outcomes"])
    return AnalysisRecord(
        document["uid"],
        load(datetime, document["created_at"]),
        document["software_version"],
        Assessment(criteria, extraction, outcomes, load(Verdict | None, document["verdict"])),
        document["characterises"],
        load(CharacterisationUsed, document["against"]) if document["against"] else None,
        limits_from=document.get("limits_from"),
        earlier_anchor=load(AnchorUsed | None, document.get("earlier_anchor")),
        residuals=load(MeasuredResiduals | None, document.get("residuals")),
        recent_loss_db=load(float | None, document.get("recent_loss_db")),
        boltings_compared=_boltings_compared(document),
    )


def _boltings_compared(document: dict[str, Any]) -> bool:
    """A document that release 1.0.0 wrote has neither key."""
    return bool(document.get("boltings_compared", "anchors" in document))


def load_analysis_facts(document: dict[str, Any]) -> AnalysisFacts:
    compared = _boltings_compared(document)
    names = _WITHOUT_FIGURES if compared else _WITH_FIGURES
    return AnalysisFacts(
        uid=document["uid"],
        method=document["method"],
        ports=tuple(document["ports"]),
        limits=_parse_limits(to_json(document["limits"])),
        decision_rule=document["decision_rule"],
        outcomes=tuple(OutcomeFacts(*map(each.get, names)) for each in document["outcomes"]),
        verdict=document["verdict"],
        errors=tuple(each["code"] for each in document["findings"] if each["severity"] == "error"),
        anchors=document.get("anchors", False),
        lacks_anchor=any(each["code"] == NOT_ANCHORED for each in document["findings"]),
        boltings_compared=compared,
        limits_from=document.get("limits_from"),
    )


def facts_digest(document: dict[str, Any]) -> str:
    """It is the same for the analyses whose facts differ only in their uid."""
    facts = replace(load_analysis_facts(document), uid="")
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]
