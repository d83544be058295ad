"""A supply as users give it: its description, and the model of its kind."""

import inspect
from dataclasses import dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar

from evotrain.errors import InputError, require_one_of
from evotrain.fleet.supply.description import SupplyDescription
from evotrain.fleet.supply.model import SupplyModel
from evotrain.fleet.supply.registry import MODELS
from evotrain.fleet.supply.systems import system_named
from evotrain.rail.network import Network

_Class = TypeVar("_Class", bound=type)


def with_kind(values: dict[str, Any], default: str = "pooled") -> dict[str, Any]:
    """With `kind` in place of its older name `reuse`. Where neither is given, the system tells."""
    values = dict(values)
    kind = values.pop("reuse", values.get("kind"))
    if values.get("kind", kind) != kind:
        raise InputError(f"kind is {values['kind']!r} and reuse is {kind!r}. They name the same thing; keep kind.")
    if kind is None:
        kind = default if values.get("system") is None else system_named(values["system"]).kind
    return values | {"kind": kind}


def _accepting_reuse(supply: _Class) -> _Class:
    """As a second field, `reuse` would undo `replace(supply, kind=...)`, which passes every field on."""
    generated, count = vars(supply)["__init__"], len(fields(supply))

    @wraps(generated)
    def initialise(self: Any, **values: Any) -> None:
        if len(values) > count and "reuse" in values:  # from `replace`, which has added the old kind
            values.pop("kind", None)
        generated(self, **with_kind(values))

    signature = inspect.signature(generated)
    reuse = signature.parameters["kind"].replace(name="reuse")
    vars(initialise)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), reuse])
    supply.__init__ = initialise  # type: ignore[misc]
    return supply


@_accepting_reuse
@dataclass(frozen=True, kw_only=True)
class Supply(SupplyDescription):
    """How a case's trains are fed. A site is a station's name, a post in m, or a branch's name and a post on that.

    Parameters
    ----------
    kind
        `pooled` or `overlap`, which have no losses; `dc` or `ac`, which have a load flow for each second; or a name
        given to `register_supply`. With a `system` it may be left out.
    boundaries_m
        The posts that part the sections of a `pooled` or `ac` supply. On AC they are by default half-way between
        the substations.
    both_pairings
        For `overlap`: whether a train also feeds the one ahead of it.
    system
        A nominal voltage, such as "750 V", "1000 V" or "25 kV". It fills in whatever is left out.
    substations
        Sites, or `Substation` records for those with values of their own.
    spacing_m
        Without `substations`, they are assumed at most this far apart.
    added_substations
        Sites of further substations among the assumed ones.
    out_of_service
        The names or sites of substations that feed nothing.
    no_load_v, source_ohm, rating_kw
        Of each substation: its voltage when it feeds nothing, its inner resistance, and its continuous power.
    ohm_per_km
        Of one track, conductor and return together.
    stretches
        `TrackResistance` records for parts of the line that differ.
    cut_v, full_v
        A train draws nothing from `cut_v` down, and all that it asks for from `full_v` up.
    squeeze_v, ceiling_v
        A braking train feeds all its power up to `squeeze_v`, and nothing from `ceiling_v` up.
    source_reactance_ohm, reactance_ohm_per_km
        On AC, the reactance of a substation and of one track.
    power_factor
        On AC, that of the trains.
    export_share
        On AC, the share of the price that energy earns when it goes back to the grid.
    branch_boundaries_m
        On AC, boundaries on other lines than the case's own, each as the line's name and a post.
    inverters, stores
        On DC, `Inverter` and `Store` records.
    charge_v, discharge_v, converter_ohm, efficiency
        The defaults of the inverters and stores.
    reuse
        The older name of `kind`.
    """

    if TYPE_CHECKING:
        reuse: str = "pooled"

    def __post_init__(self) -> None:
        require_one_of("kind of supply", self.kind, MODELS)
        super().__post_init__()

    def model_on(self, network: Network) -> SupplyModel:
        return MODELS[self.kind](self, network)
