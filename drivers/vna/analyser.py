"""An analyser of any family that gives only verified sweeps."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import skrf

from drivers import replies
from drivers.errors import InstrumentError, TransientError, UncalibratedError
from drivers.protocols import Correction, Identity, Setup, Stimulus
from drivers.replies import Real
from drivers.vna import checks
from drivers.vna.dialect import CORRECTION, LINEAR, Complex, State, Term
from drivers.vna.found import FoundState
from drivers.vna.session import VisaSession

_log = logging.getLogger(__name__)

_OUR_SIMULATOR = "SIM-FEEDBENCH"
#: Loading a state from disk, or solving a simulated part, takes many times as long as a reply.
_SLOW_COMMAND = 12
#: A full correction drives all four ports, whichever of them are read.
_SOURCE_PORTS = 4
_SWEEP_TIME_MARGIN = 1.5


class _CorrectionLostError(TransientError, UncalibratedError):
    """Correction was good earlier, so restoring the set-up may bring it back."""


def _sample(s: Complex) -> Complex:
    return s[:: 1 + len(s) // 16].copy()


@dataclass
class _SweepPlan:
    """What `configure` was asked for, and the state first agreed for it, which every recovery must reach."""

    stimulus: Stimulus
    ports: tuple[int, ...]
    uncalibrated: bool
    agreed: State | None = None
    #: The connection over which the analyser was last set up.
    connection: int | None = None
    sweep_s: float = 0.0
    #: The frequencies last found to be those of `agreed`.
    checked_hz: bytes = b""
    #: Why this sweep switched the operator's correction off, if it did.
    switched_off: str | None = None
    #: Why the calibration may not cover this sweep, where the analyser cannot tell.
    band_doubt: str = ""

    def explained(self, correction: Correction) -> Correction:
        return (
            replace(correction, detail=self.switched_off)
            if self.switched_off and not correction.valid
            else correction
        )


class VerifiedAnalyser:
    def __init__(self, session: VisaSession, *, leave_as_found: bool = False) -> None:
        self._session = session
        self._dialect = session.dialect
        self._link = session.link
        self._job: _SweepPlan | None = None
        self._last_sample: Complex = np.empty(0, np.complex128)
        self._recalled_band: Stimulus | None = None
        self._leave_as_found = leave_as_found
        #: The settings before the present set-up, for as long as they are to be put back.
        self._found: FoundState | None = None
        self._leaves_sweep = False
        #: Whether `recall` was passed over, so as to leave the analyser as it was found.
        self.recall_withheld = False

    @property
    def identity(self) -> Identity:
        return self._dialect.identity

    @property
    def port_count(self) -> int:
        return self._session.port_count

    def configure(self, stimulus: Stimulus, ports: tuple[int, ...], *, uncalibrated: bool = False) -> Setup:
        checks.check_request(stimulus, ports)
        if max(ports) > self.port_count:
            raise InstrumentError(
                f"{self._session.name} has {self.port_count} ports, so port {max(ports)} cannot be measured."
                " Check ports under [vna]."
            )
        job = self._job
        if job is None or (job.stimulus, job.ports, job.uncalibrated) != (stimulus, ports, uncalibrated):
            if self._found:
                self._session.persist(self._put_back)
            job = self._job = _SweepPlan(stimulus, ports, uncalibrated)
        try:
            state = self._session.persist(lambda: self._set_up(job))
        except InstrumentError as error:
            if left := self.put_back():
                raise type(error)(f"{error} {left}") from error
            raise
        _log.info("Set up ports %s for %s. Correction: %s", ports, state.stimulus, state.correction.detail)
        return Setup(state.stimulus, ports, job.explained(state.correction), job.band_doubt)

    def put_back(self) -> str:
        """Undo the set-up. Returns what the operator must be told if that fails, or else nothing."""
        if self._found is None:
            return ""
        left = self._session.attempt(self._put_back)
        if left is None:
            return "The analyser's settings could not be put back, so check its sweep and its correction."
        return f"The analyser did not take back {', '.join(left)}. Set that by hand." if left else ""

    def sweep(self) -> skrf.Network:
        job = self._current_job()
        frequency_hz, s = self._session.persist(lambda: self._fresh_sweep(job))
        # A run leaves its sweep on the analyser, unless that has cost the operator's correction, or would
        # make a doubtful band look like the operator's own to the next run.
        if not (self._leave_as_found or job.switched_off or job.band_doubt):
            self._found, self._leaves_sweep = None, True
        if job.ports != self._dialect.ports:
            order = [self._dialect.ports.index(port) for port in job.ports]
            s = s[:, order][:, :, order]
        # Given to the constructor, the matrix would be copied three times over.
        network = skrf.Network(frequency=skrf.Frequency.from_f(frequency_hz, unit="Hz"))
        network.s = s
        return network

    def sweep_twice_read(self) -> dict[Term, tuple[Complex, Complex]]:
        """Terms of one sweep, unverified: each as `sweep` would read it, and as a single trace in text."""
        job = self._current_job()

        def read() -> dict[Term, tuple[Complex, Complex]]:
            self._set_up(job)
            matrix, singles = self._dialect.measure_twice_read(self._sweep_timeout_s(job))
            self._link.raise_errors("reading single traces")
            place = self._dialect.ports.index
            return {(i, j): (matrix[:, place(i), place(j)], trace) for (i, j), trace in singles.items()}

        return self._session.persist(read)

    def arrange_simulation(self, hookup: str) -> None:
        if self.identity.serial != _OUR_SIMULATOR:
            return

        def connect() -> str:
            self._link.write(f"SIM:HOOK {replies.quote(hookup)}")
            return replies.unquote(self._link.query("SIM:HOOK:ERR?", self._link.timeout_s * _SLOW_COMMAND))

        if refusal := self._session.persist(connect):
            raise InstrumentError(refusal)

    def close(self) -> None:
        self._session.close(self._hand_back)

    def _hand_back(self) -> None:
        self._put_back()
        if self._leaves_sweep:
            self._link.drain_errors()
            self._dialect.release()
            self._link.drain_errors()
        if self._dialect.GO_TO_LOCAL:
            self._link.write(self._dialect.GO_TO_LOCAL)

    def _current_job(self) -> _SweepPlan:
        if self._job is None:
            raise InstrumentError("The analyser must be configured before it can sweep.")
        return self._job

    # Setting up

    def _set_up(self, job: _SweepPlan) -> State:
        if job.agreed is not None and job.connection == self._session.connection:
            return job.agreed
        dialect = self._dialect
        dialect.chained = False
        is_on = self._apply(job)
        was_good = job.agreed is not None and job.agreed.correction.valid
        # The other families can claim correction with no calibration behind it, so theirs is left off.
        if was_good and not is_on and dialect.PROVES_CALIBRATION:
            self._switch_correction_on()
        state = self._read_state()
        checks.check_taken(job.stimulus, state)
        if job.agreed is not None:
            checks.check_unchanged(job.agreed, state)
        if not state.correction.valid and (was_good or not job.uncalibrated):
            self._refuse(job, job.explained(state.correction), may_return=was_good)
        stamps = job.agreed and job.agreed.correction.stamp, state.correction.stamp
        if all(stamps) and stamps[0] != stamps[1]:
            raise UncalibratedError(
                f"{self._session.name} has been given another calibration while it was in use. Put the "
                "earlier one back, or calibrate at the flanges and start again."
            )
        if self._found and job.agreed is None:
            job.band_doubt = checks.band_doubt(self._found.swept, state)
        job.sweep_s = dialect.sweep_time_s() * _SOURCE_PORTS * job.stimulus.averages
        job.agreed, job.connection = state, self._session.connection
        # After a fault each command goes alone, so that the transcript shows which one fails.
        dialect.chained = dialect.CHAINS and self._session.connection == 0
        return state

    def _apply(self, job: _SweepPlan) -> bool:
        """Note what is there, and set the sweep up. Returns whether correction is then on."""
        dialect, ports = self._dialect, tuple(sorted(job.ports))
        if self._found is None and job.agreed is None:
            dialect.ports = ports
            self._found = FoundState.read(dialect)
        self._recall()
        was_on, sweep_type = dialect.is_corrected(), dialect.make_linear()
        band = dialect.read_band()
        if self._found and self._found.band is None:
            self._found.band = band
        dialect.apply(job.stimulus, ports, job.agreed.levels_dbm if job.agreed else ())
        self._link.raise_errors("the sweep was being set up")
        is_on = dialect.is_corrected()
        if was_on and not is_on and job.agreed is None:
            job.switched_off = self._why_switched_off(band, job.stimulus, sweep_type)
        return is_on

    def _why_switched_off(self, before: Stimulus, asked: Stimulus, sweep_type: str) -> str:
        dialect = self._dialect
        setting = dialect.INTERPOLATION and dialect.ask_if_known(dialect.INTERPOLATION)
        interpolates, proves = replies.flag(setting or "1"), dialect.PROVES_CALIBRATION
        if proves and interpolates and sweep_type == LINEAR:
            # The calibration may be wider than the operator's sweep. If it fits ours, it goes on again.
            ours = dialect.read_band()
            self._switch_correction_on()
            if dialect.is_corrected() and dialect.read_band() == ours:
                raise TransientError("its correction went off, although the calibration fits the sweep")
            if dialect.read_band() != ours:
                dialect.set_band(ours)
        return checks.why_switched_off(
            before, asked, sweep_type=sweep_type, interpolates=interpolates, band_proven=proves
        )

    def _refuse(self, job: _SweepPlan, correction: Correction, *, may_return: bool) -> None:
        recall = self._session.settings.recall
        if may_return and (recall or self._dialect.PROVES_CALIBRATION):
            raise _CorrectionLostError(
                f"its calibration is lost and cannot be restored ({correction.detail})"
            )
        recalled = None if self.recall_withheld else recall
        lost = recalled and self._found and self._found.is_lost_by(self._dialect.recall_command(recalled))
        why = checks.why_refused(
            correction.detail,
            job.stimulus,
            job.ports,
            has_remedy=bool(job.switched_off),
            recalled=recalled,
            replaced=bool(lost),
        )
        raise UncalibratedError(f"{self._session.name} is not calibrated for this sweep: {why}")

    def _recall(self) -> None:
        if name := self._session.settings.recall:
            command, found = self._dialect.recall_command(name), self._found
            self.recall_withheld = bool(self._leave_as_found and found and found.is_lost_by(command))
            if self.recall_withheld:
                return
            if found:
                found.uncover_band(self._dialect)
            self._link.write(command)
            self._link.query("*OPC?", self._link.timeout_s * _SLOW_COMMAND)
            self._link.raise_errors(f"recalling {name!r}")
            self._recalled_band = self._dialect.read_band()

    def _read_state(self) -> State:
        state, band = self._dialect.read_state(), self._recalled_band
        if band is None or self._dialect.PROVES_CALIBRATION or not state.correction.valid:
            return state
        # These families extrapolate in silence, but a recalled state shows the band that it was made for.
        span = f"the recalled state spans {band.start_hz / 1e9:g} to {band.stop_hz / 1e9:g} GHz"
        if not checks.covers(band, state.stimulus):
            return replace(state, correction=Correction(False, span))
        told = state.correction
        unchecked = tuple(each for each in told.unchecked if each != "band")
        return replace(
            state, correction=replace(told, detail=f"{told.detail}, and {span}", unchecked=unchecked)
        )

    def _switch_correction_on(self) -> None:
        self._link.write(f"{CORRECTION} ON")
        self._link.drain_errors()

    def _put_back(self) -> list[str]:
        if self._found is None:
            return []
        if self._job:
            self._job.agreed, self._job.switched_off, self._job.checked_hz = None, None, b""
        left = self._found.put_back(self._dialect)
        self._found = None
        return left

    # Sweeping

    def _sweep_timeout_s(self, job: _SweepPlan) -> float:
        # The sweep time is partly an estimate, so it gets more room once anything has gone wrong.
        patience = 2 if self._session.connection else 1
        return patience * (self._link.timeout_s + _SWEEP_TIME_MARGIN * job.sweep_s)

    def _fresh_sweep(self, job: _SweepPlan) -> tuple[Real, Complex]:
        frequency_hz, s = self._verified_sweep(job)
        if checks.repeats(self._last_sample, _sample(s)):
            # Noise never repeats, so this is old data, unless the source has no noise. Taking it again
            # after the analyser's memory has been overwritten tells which.
            if not self.identity.simulated:
                self._overwrite_memory(job)
            frequency_hz, s = self._verified_sweep(job)
        self._last_sample = _sample(s)
        return frequency_hz, s

    def _overwrite_memory(self, job: _SweepPlan) -> None:
        points = job.stimulus.points
        job.connection = None
        self._dialect.apply(
            replace(job.stimulus, points=points - 1 if points > 2 else 3), self._dialect.ports
        )
        try:
            _, s = self._dialect.measure(self._sweep_timeout_s(job))
            checks.check_data(np.ascontiguousarray(s), self._dialect.ports, zeros_allowed=False)
        except TransientError as fault:
            raise TransientError(f"it repeats its last sweep and takes no new one ({fault})") from fault

    def _verified_sweep(self, job: _SweepPlan) -> tuple[Real, Complex]:
        agreed = self._set_up(job)
        frequency_hz, s = self._dialect.measure(self._sweep_timeout_s(job))
        # Asked after the data, so that a change at any moment before it shows.
        state = self._read_state()
        checks.check_unchanged(agreed, state)
        if state.correction != agreed.correction:
            raise _CorrectionLostError(f"its calibration changed ({state.correction.detail})")
        s = np.ascontiguousarray(s)
        # Replayed files can be unevenly spaced, and hold zeros for ports that they lack.
        replayable = self.identity.simulated
        if (axis := frequency_hz.tobytes()) != job.checked_hz:
            checks.check_frequencies(frequency_hz, agreed.stimulus, evenly_spaced=not replayable)
            job.checked_hz = axis
        checks.check_data(s, self._dialect.ports, zeros_allowed=replayable)
        return frequency_hz, s
