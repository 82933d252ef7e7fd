"""From a junction's design to its S-matrix, by way of the worker process that finds its poles."""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from simulators.models.junction.design import HZ_MM_PER_RADIAN, JunctionDesign
from simulators.models.junction.expansion import PoleExpansion
from simulators.models.protocol import Level
from simulators.source import Complex, Real

NEEDS_EXTRA = 'The junction solver needs NGSolve. Install it with: pip install "feedbench[junction]"'
#: How many meshes are tried, each a little finer than the last.
ATTEMPTS = 4
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NGS_NUM_THREADS")


@dataclass(frozen=True)
class ExpansionRequest:
    design: JunctionDesign
    level: Level
    attempt: int
    input_only: bool


def installed() -> bool:
    try:
        return find_spec("ngsolve") is not None
    except ImportError:
        return False


def scattering(
    design: JunctionDesign, frequency_hz: Real, level: Level, *, input_only: bool = False
) -> Complex:
    """(N, ports, ports), at the cavity's faces. Raises ValueError where there is no answer.

    With `input_only` only column 0 is given, which saves the classes that the input does not excite.
    """
    wavenumber = np.asarray(frequency_hz) * design.a_mm / HZ_MM_PER_RADIAN
    s = np.sum([each.scattering(wavenumber) for each in _expansions(design, level, input_only)], axis=0)
    return np.asarray(s[:, :, :1] if input_only else s)


def _expansions(design: JunctionDesign, level: Level, input_only: bool) -> list[PoleExpansion]:
    if not installed():
        raise ValueError(NEEDS_EXTRA)
    for attempt in range(ATTEMPTS):
        answer = _WORKER.ask(ExpansionRequest(design, level, attempt, input_only))
        if isinstance(answer, list):
            return answer
        if isinstance(answer, ImportError):
            raise ValueError(f"{NEEDS_EXTRA} (it did not load: {answer})")
        if isinstance(answer, OverflowError):
            raise ValueError(str(answer))
    raise ValueError(
        f"The solver failed on {ATTEMPTS} meshes of this junction ({answer}). "
        "Widen its narrowest gap or ledge a little, and try again."
    )


class _MeshProcess:
    """Started at the first request and kept, since loading NGSolve takes longer than a rough solution."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def ask(self, request: ExpansionRequest) -> object:
        with self._lock:
            if self._process is None:
                self._process = _started()
            assert self._process.stdin and self._process.stdout
            try:
                self._process.stdin.write(pickle.dumps(request))
                self._process.stdin.flush()
                return pickle.load(self._process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.stop()
                return RuntimeError("it crashed, or ran out of time or memory")
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with contextlib.suppress(OSError), process:
                pass


def _started() -> subprocess.Popen[bytes]:
    paths = [str(Path(__file__).resolve().parents[3]), os.environ.get("PYTHONPATH", "")]
    # An installed copy is found anyway, and its folder must not come before the standard library's.
    paths = paths[Path(paths[0]).name == "site-packages" :]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "simulators.models.junction.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ
        | dict.fromkeys(_THREAD_COUNTS, "1")
        | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
    )


_WORKER = _MeshProcess()
atexit.register(_WORKER.stop)
