"""Touchstone files served by the simulated analyser, and a sequence fitted to them."""

from pathlib import Path

from bench.analysis.measurement import Complex, Measurement, Real, Sweep
from bench.errors import InputError
from bench.files.folder import RunFolder, read_folder
from bench.files.locating import all_sweep_names, exists, has_sweeps, is_one_file, located, read_sweep
from bench.files.subfolders import passed_over
from bench.files.sweep_file import SweepFile
from bench.files.sweep_formats import parse_sweep
from bench.files.sweep_names import stem_of
from bench.files.touchstone import ports_in_name
from sequences.model import Sequence, StepTable
from simulators.hookup import Hookup
from simulators.replay import Replay


class Recordings:
    """A `Source`. A sequence of one connection takes the file named for the part: F1.s4p for F1."""

    def __init__(self, path: Path) -> None:
        if not exists(path):
            raise InputError(f"{path}: there is no such folder to replay. Check its name.")
        self.path = path.resolve()
        self._frequency_hz: Real | None = None
        self._whole: Replay | None = None
        #: A 2-port analyser's run: the sweeps with the receiver on port 3, and those on port 4.
        self._passes: dict[int, Replay] = {}
        self._by_serial: dict[str, Replay] = {}
        self._serving: Replay | None = None
        self._files: dict[Replay, RunFolder] = {}

    def load(self) -> Measurement:
        """Serve the run in the folder."""
        files = read_folder(self.path)
        measurement = files.measurement
        self._frequency_hz = measurement.frequency_hz
        groups: dict[int, list[tuple[str, float | None, Complex]]] = {}
        for sweep in measurement.sweeps:
            receiving = sweep.ports[-1] if sweep.ports and sweep.in_a_pass else 0
            groups.setdefault(receiving, []).append((sweep.connection, sweep.angle_deg, sweep.s))
        replays = {port: Replay(measurement.frequency_hz, sweeps) for port, sweeps in groups.items()}
        self._serving = self._whole = next(iter(replays.values()))
        self._files = {self._whole: files}
        self._passes = {port: replay for port, replay in replays.items() if port}
        return measurement

    def fitted(self, sequence: Sequence) -> Sequence:
        """The sequence on the files' frequencies and ports. Raises InputError if they lack a step."""
        if not sequence.mixes:
            frequency_hz = self._load_parts(sequence)
        else:
            measurement = self.load()
            sequence, frequency_hz = self._with_steps(sequence, measurement), measurement.frequency_hz
        grid = {"start": float(frequency_hz[0]), "stop": float(frequency_hz[-1]), "points": len(frequency_hz)}
        return sequence.model_copy(update={"sweep": sequence.sweep.model_copy(update=grid)})

    def _load_parts(self, sequence: Sequence) -> Real:
        files = {stem_of(file.name): file for file in self._part_files(len(sequence.ports))}
        if not files:
            raise InputError(
                f"{self.path}: there is no {len(sequence.ports)}-port Touchstone file to replay."
            )
        first = next(iter(files.values()))
        self._whole, self._by_serial, self._frequency_hz = None, {}, first.frequency_hz
        self._files = {}
        for serial, file in files.items():
            if file.frequency_hz.tobytes() != first.frequency_hz.tobytes():
                raise InputError(
                    f"{file.name} and {first.name} have different frequencies. Replay one alone."
                )
            self._by_serial[serial] = Replay(file.frequency_hz, [(sequence.plan[0].connection, None, file.s)])
            measurement = Measurement(file.frequency_hz, (Sweep(sequence.plan[0].connection, file.s),))
            self._files[self._by_serial[serial]] = RunFolder(measurement, files=(file,), title=serial)
        self._serving = next(iter(self._by_serial.values()))
        return first.frequency_hz

    def _part_files(self, ports: int) -> list[SweepFile]:
        if is_one_file(self.path):
            files = [read_sweep(self.path)]
        else:
            with located(self.path, has_sweeps) as found:
                names = [n for n in all_sweep_names(found.files) if ports_in_name(n) in (ports, None)]
                names = [name for name in names if ports_in_name(name)] or names
                passed_over(found, {}, names)
                files = [parse_sweep(found.files[name].read(name), name) for name in names]
        return [file for file in files if file.ports == ports]

    def _with_steps(self, sequence: Sequence, measurement: Measurement) -> Sequence:
        if sequence.has_third:
            raise InputError("The three-polarizer procedure cannot be replayed. Use `feedbench analyze`.")
        recorded = {(sweep.connection, sweep.angle_deg) for sweep in measurement.sweeps}
        steps = sequence.steps
        if (
            ("spacer", None) not in recorded
            and ("load", None) in recorded
            and "load" not in sequence.connections
        ):
            steps = tuple(StepTable(connection="load") if s.connection == "spacer" else s for s in steps)
            sequence = sequence.model_copy(update={"name": f"{sequence.name} (the files have a load)"})
        terminated = self._passes or any(sweep.s.shape[1] == 3 for sweep in measurement.sweeps)
        ports = (measurement.sweeps[0].bench_ports[0], 3, 4) if terminated else sequence.ports
        if (1 in ports) != (1 in sequence.ports) or (1 not in ports and not terminated):
            raise InputError(
                f"{self.path} is a run of the part's other port. Use the sequence for that port."
            )
        sequence = sequence.model_copy(update={"steps": steps, "ports": ports})
        turns = {(connection, angle and angle % 360) for connection, angle in recorded}
        missing = [
            s.name for s in sequence.plan if (s.connection, s.angle_deg and s.angle_deg % 360) not in turns
        ]
        if missing:
            raise InputError(
                f"{self.path} has no file for {', '.join(missing)}. "
                "Add it, or use a sequence without that step."
            )
        return sequence

    def require(self, serial: str) -> Replay:
        if self._whole:
            return self._whole
        if len(self._by_serial) == 1:
            return next(iter(self._by_serial.values()))
        if serial not in self._by_serial:
            raise InputError(
                f"{self.path} has no file named for {serial}, only {', '.join(self._by_serial)}."
            )
        return self._by_serial[serial]

    def files(self, serial: str) -> RunFolder:
        """Those that stand for this part."""
        return self._files[self.require(serial)]

    @property
    def pinned_frequency_hz(self) -> Real | None:
        return self._frequency_hz

    def arrange(self, hookup: str) -> None:
        wanted = Hookup.model_validate_json(hookup)
        self._serving = self.require(wanted.far)
        if self._passes:
            cabled = {port: vna_port for port, vna_port in enumerate(wanted.wiring, start=1) if vna_port}
            if len(cabled) != 2:
                raise ValueError("These files are from a 2-port analyser. Set ports = [1, 2] under [vna].")
            if max(cabled) not in self._passes:
                raise ValueError(f"The recording has no sweep with the receiver on port {max(cabled)}.")
            self._serving = self._passes[max(cabled)]
            wanted = wanted.model_copy(update={"wiring": tuple(cabled.values())})
        self._serving.connect(wanted)

    def turn(self, angle_deg: float) -> None:
        if self._serving:
            self._serving.turn(angle_deg)

    def measure(self, frequency_hz: Real, *, corrected: bool) -> Complex:
        if self._serving is None:
            raise ValueError("No files are loaded yet.")
        return self._serving.measure(frequency_hz, corrected=corrected)
