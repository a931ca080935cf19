"""The registry of processes. To add one, write its file and list its class here."""

from typing import Any

from lagcount.processes.base import Process
from lagcount.processes.custom import Custom
from lagcount.processes.delta import Delta
from lagcount.processes.ou import OrnsteinUhlenbeck
from lagcount.processes.power_law import PowerLaw
from lagcount.processes.square_well import SquareWell
from lagcount.settings import SettingError, entries, suggest

MODELS: dict[str, type[Process]] = {
    process.model: process for process in (OrnsteinUhlenbeck, SquareWell, Delta, PowerLaw, Custom)
}


def make_process(model: str | None = None, **parameters: Any) -> Process:
    """Build a process from the keys of its entry in the config.

    >>> make_process("ou", gamma=0.5).theory().autocovariance(0.0).item()
    2.0
    """
    if model is None and {"potential", "drift"} & entries(parameters).keys():
        model = Custom.model
    if not isinstance(model, str) or model not in MODELS:
        problem = (
            "is required, unless there is a `potential` or a `drift`"
            if model is None
            else f"unknown model {model!r}"
        )
        raise SettingError("model", f"{problem}. {suggest(str(model), MODELS)}")
    return MODELS[model].parse(entries(parameters))
