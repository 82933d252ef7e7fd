"""The terminal: a thin face over the Station. Heavy imports wait until a command needs them."""

import sys

from bench.hiding import HiddenPackage, require_ours

try:
    require_ours("drivers", "sequences")
except HiddenPackage as error:
    print(error, file=sys.stderr)
    sys.exit(2)
