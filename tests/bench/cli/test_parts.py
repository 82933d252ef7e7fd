"""The commands for part numbers."""

import pytest


@pytest.mark.parametrize(
    ("sequence", "more"), [("single-connection", " --reference REFERENCE"), ("bend", "")]
)
def test_an_approval_suggests_a_command_with_all_that_its_tests_need(feedbench, sequence, more):
    done = feedbench(f"part approve P --revision A --sequence {sequence} --reason drawing")
    assert done.out.endswith(f"feedbench screen --lot LOT --part P{more}\n")
