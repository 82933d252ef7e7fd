"""What the routes that put something on record share: who did it, why, and what it has recalled."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from bench.station import Station


class Act(BaseModel):
    model_config = ConfigDict(extra="forbid")

    operator: str | None = Field(
        default=None, description="The name on record; by default the server's. With accounts, it is ignored"
    )


class ReasonedAct(Act):
    reason: str = Field(description="It goes on record")


class IssuedCertificate(BaseModel):
    model_config = ConfigDict(extra="allow")

    number: str
    status: str = Field(description="`current`, `replaced` or `recalled`")
    run_id: int
    dut: str
    lot: str | None
    simulated: bool
    verdict: str | None
    conceded: bool
    part_number: str | None
    revision: str | None
    customer: str | None
    issued_at: datetime
    issued_by: str
    signer: str | None
    replaces: str | None = Field(description="The number of the issue that this one replaces")
    replaced_by: str | None
    recalled_at: datetime | None
    recall_reason: str | None


RECALLED = "The certificates that this has recalled"


def recalled_since(station: Station, began: datetime) -> dict[str, Any]:
    return {"recalled": [each.to_json() for each in station.recalls(since=began)]}
