"""The questions that can be asked. A case is what a case file holds, with its line and train resolved."""

from evotrain.cases.one_train import Case, Replan, RunCase, SplitCase
from evotrain.cases.timetables import CycleCase, FleetCase, RetimingCase, TimetableCase

__all__ = ["Case", "CycleCase", "FleetCase", "Replan", "RetimingCase", "RunCase", "SplitCase", "TimetableCase"]
