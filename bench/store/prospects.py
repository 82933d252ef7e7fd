"""What would be held against a feed that was measured now. Nothing is stored."""

from bench.records.facts import AnalysisFacts, BenchCheck, Foundation, RunFacts
from bench.records.run import Run, now
from bench.store.checks import CheckSeries
from bench.store.store import Store
from bench.verdict.standing import run_standing


def suspicions_now(
    store: Store, anchors: CheckSeries, characterised_by: Run, analysis: AnalysisFacts | None = None
) -> list[tuple[BenchCheck, str]]:
    """Each failed check or anchor that would make the feed suspect, with what its journal would say.

    `anchors` names the station and the characterisation. `analysis` is the feed's, which may be an anchor.
    """
    moment = now()
    feed = RunFacts(
        id=0,
        uid="",
        status="complete" if analysis else "unfinished",
        started_at=moment,
        swept=(moment, moment),
        analyses=(analysis,) if analysis else (),
    )
    basis = Foundation(
        run_id=characterised_by.id,
        uid=characterised_by.uid,
        role="characterisation",
        status=characterised_by.status,
    )
    with store.database.reading() as session:
        checks = anchors._replace(characterisation_uid=None).since(session, moment)
        anchored = anchors.since(session, moment)
    causes = checks.by_uid | anchored.by_uid
    notations = run_standing(feed, [basis], checks, anchored).notations
    return [(causes[each.cause], each.text) for each in notations if each.cause in causes]
