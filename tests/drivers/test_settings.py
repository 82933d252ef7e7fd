import pytest
from pydantic import ValidationError

from drivers.settings import StageSettings, VnaSettings


@pytest.mark.parametrize(
    ("model", "table"),
    [
        (VnaSettings, {"ports": [1, 2, 2, 4]}),
        (VnaSettings, {"ports": [1]}),
        (VnaSettings, {"recall": "cal\n*RST"}),
        (VnaSettings, {"timeout_s": float("nan")}),
        (VnaSettings, {"adress": "GPIB::16"}),
        (StageSettings, {"min_deg": 10, "max_deg": 5}),
        (StageSettings, {"zero_deg": 400}),
        (StageSettings, {"driver": "thorlabs"}),
    ],
)
def test_a_contradictory_or_unsafe_table_is_refused(model, table):
    with pytest.raises(ValidationError):
        model(**table)


@pytest.mark.parametrize("model", [VnaSettings, StageSettings])
def test_every_setting_is_described_and_none_names_a_host(model):
    assert all(field.description for field in model.model_fields.values())
    assert model().address is None
