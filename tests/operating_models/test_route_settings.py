from mse_base.settings import build
from operating_models.future.biology import BiologySettings


def test_a_route_may_be_given_by_season():
    routes = {"a": {"b": {"wet": 0.2, "dry": [0.1, 0.3]}}}
    settings = build(BiologySettings, {"movement": routes})
    assert settings.movement == {"a": {"b": {"wet": 0.2, "dry": (0.1, 0.3)}}}
