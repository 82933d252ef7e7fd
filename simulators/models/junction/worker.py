"""The process that runs NGSolve. It reads pickled requests from its input until that closes.

It is a process of its own because the mesher prints to standard output, cannot be interrupted, and can crash.
"""

import faulthandler
import os
import pickle
import signal
import sys

_MESHER_SECONDS = 90


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    while True:
        try:
            request = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        answer: object
        try:
            from simulators.models.junction import elements, mesh

            faulthandler.dump_traceback_later(_MESHER_SECONDS, exit=True)
            try:
                meshed = mesh.mesh_for(request.design, request.level, request.attempt)
            finally:
                faulthandler.cancel_dump_traceback_later()
            answer = elements.expand(request.design, meshed, request.level, input_only=request.input_only)
        except (ImportError, OSError) as error:
            answer = ImportError(str(error))
        except OverflowError as error:
            answer = error
        except Exception as error:
            answer = RuntimeError(str(error))
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    main()
