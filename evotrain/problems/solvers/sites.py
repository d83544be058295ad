"""`auto` for equipment: every set where the budget allows that, and else NSGA-II that knows what a set is."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.nom import NoMutation

from evotrain.fleet.supply.dc.catalogue import Selection
from evotrain.problems.equipment import EquipmentProblem

_POPULATION, _NEIGHBOURS, _CHILDREN = 40, 18, 6


class SiteSearch(NSGA2):
    """It starts from the best site added one at a time. Then most offspring are neighbours of the front, with a unit
    added, dropped, moved or resized, and the rest cross two parents. No set is tried twice.
    """

    def __init__(self, equipment: EquipmentProblem, exhaustive: bool) -> None:
        super().__init__(_POPULATION, crossover=UniformCrossover(), mutation=NoMutation(), eliminate_duplicates=False)
        self.equipment, self.catalogue = equipment, equipment.catalogue
        self._seen: set[Selection] = set()
        self._around: dict[Selection, list[Selection]] = {}
        self._opening = self._every_set() if exhaustive else self._one_at_a_time()

    def _every_set(self) -> Iterator[list[Selection]]:
        every = self.catalogue.every_selection()
        while batch := list(islice(every, _POPULATION)):
            yield batch

    def _one_at_a_time(self) -> Iterator[list[Selection]]:
        def merit(selection: Selection) -> tuple[float, float]:
            outcome = self.equipment.outcome(selection)
            return outcome.unserved_mj, outcome.peak_kw if "peak" in self.equipment.objectives else outcome.net_mj

        singles = self.catalogue.larger(())
        yield [(), *singles]
        # Should the budget end early, the best single sites together give every number of units an answer.
        ranked = [choice for (choice,) in sorted(singles, key=merit)]
        yield [self.catalogue.allowed(ranked[:count]) for count in range(2, len(ranked) + 1)]
        best: Selection = (ranked[0],)
        while larger := self.catalogue.larger(best):
            yield larger
            best = min(larger, key=merit)

    def _unseen(self, selections: Iterable[Selection], most: int | None = None) -> list[Selection]:
        fresh = [selection for selection in dict.fromkeys(selections) if selection not in self._seen][:most]
        self._seen.update(fresh)
        return fresh

    def _neighbour(self, selection: Selection) -> list[Selection]:
        """One that has not been tried, if any is left."""
        if selection not in self._around:
            ways = (self.catalogue.larger, self.catalogue.rearranged, self.catalogue.resized)
            around = [changed for way in ways for changed in way(selection)]
            self._around[selection] = [around[k] for k in self.random_state.permutation(len(around))]
        around = self._around[selection]
        while around and around[-1] in self._seen:
            around.pop()
        return self._unseen(around[-1:])

    def _offspring(self) -> list[Selection]:
        members, ranks = list(map(self.equipment.decode, self.pop.get("X"))), self.pop.get("rank")
        ranks = np.array([np.inf if rank is None else rank for rank in ranks], float)
        found: list[Selection] = []
        for rank in np.unique(ranks):  # the next front gets its turn when all neighbours of this one are known
            turn = self.random_state.permutation(np.flatnonzero(ranks == rank)).tolist()
            while turn and len(found) < _NEIGHBOURS:
                if neighbour := self._neighbour(members[member := turn.pop(0)]):
                    found += neighbour
                    turn.append(member)
        children = self.mating.do(self.problem, self.pop, 4 * _CHILDREN, algorithm=self, random_state=self.random_state)
        found += self._unseen(map(self.equipment.decode, children.get("X")), _CHILDREN)
        if found:
            return found
        draws = self.random_state.uniform(self.equipment.xl, self.equipment.xu, (_POPULATION, self.equipment.n_var))
        return self._unseen(map(self.equipment.decode, draws)) or members

    def _infill(self) -> Any:
        opening = next(filter(None, map(self._unseen, self._opening)), None)
        return Population.new(X=np.array(list(map(self.equipment.encode, opening or self._offspring()))))

    _initialize_infill = _infill
