"""The database's work for a feed, counted in SQLite's own steps, must not grow with the feeds stored."""

from sqlalchemy import event, text

from bench.store.models import RunRow, SweepRow
from tests.operators import short

OLD_FEEDS = 3000


def test_a_feed_takes_no_more_of_the_database_with_thousands_stored(make_station):
    station, sequence = make_station(), short("single-connection")
    station.calibrate(sequence, waveguide="WR-229", shim_mm=24.06, verify=False)
    station.run(short("reference"), dut="REF-MATE", reference="REF")
    station.screen("L", reference="REF", sequence=sequence, serials=["REF-A", "REF-A2"])
    steps = []
    event.listen(
        station.store.database.engine,
        "checkout",
        lambda connection, *_: connection.set_progress_handler(lambda: steps.append(100), 100),
    )

    def steps_for(serial):
        steps.clear()
        station.screen("L", reference="REF", sequence=sequence, serials=[serial])
        return sum(steps)

    with_few = steps_for("REF-B")
    own = {"id": "NULL", "uid": "n", "dut": "n", "dut_folded": "n", "lot": "'OLD'", "bench_sound": "NULL"}
    own["last_swept_at"] = "'2001-01-01 00:00:00.000000'"
    columns = ", ".join(own.get(column.name, column.name) for column in RunRow.__table__.c)
    with station.store.database.writing() as session:
        session.execute(
            text(
                f"WITH copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < {OLD_FEEDS}) "
                f"INSERT INTO runs ({', '.join(RunRow.__table__.c.keys())}) "
                f"SELECT {columns} FROM runs, copies WHERE dut = 'REF-A'"
            )
        )
        # A feed is compared with the last 20, so those need their sweeps, as stored runs always have.
        names = [each.name for each in SweepRow.__table__.c if each.name not in ("id", "run_id")]
        session.execute(
            text(
                f"INSERT INTO sweeps (run_id, {', '.join(names)}) SELECT old.id, {', '.join(names)} "
                "FROM sweeps, (SELECT id FROM runs ORDER BY id DESC LIMIT 20) AS old "
                "WHERE run_id = (SELECT id FROM runs WHERE dut = 'REF-A')"
            )
        )
    # One walk through the old feeds would take several steps for each.
    assert with_few > 0 and steps_for("REF-C") < with_few + 2 * OLD_FEEDS
