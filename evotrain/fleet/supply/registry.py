"""Supply models by name. A new one is a class and a line here, or a call to `register_supply`."""

from evotrain.errors import InputError
from evotrain.fleet.supply.ac.model import AcNetwork
from evotrain.fleet.supply.dc.model import DcNetwork
from evotrain.fleet.supply.model import SupplyModel
from evotrain.fleet.supply.overlap import OverlapRule
from evotrain.fleet.supply.pooled import Pooled

MODELS: dict[str, type[SupplyModel]] = {"pooled": Pooled, "overlap": OverlapRule, "dc": DcNetwork, "ac": AcNetwork}
_BUILT_IN = tuple(MODELS)


def register_supply(name: str, model: type[SupplyModel]) -> None:
    """Let `Supply(kind=name)` and case files use a model of your own.

    Parameters
    ----------
    name
        Any but those that are built in.
    model
        A subclass of `SupplyModel`.
    """
    if name in _BUILT_IN or not name:
        raise InputError(f"Cannot register {name!r}: choose a name that is not built in.")
    if not (isinstance(model, type) and issubclass(model, SupplyModel)):
        raise InputError(f"Cannot register {name!r}: give a subclass of SupplyModel, not {model!r}.")
    MODELS[name] = model
