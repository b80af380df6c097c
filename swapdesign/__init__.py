"""Randomised experiments under a hard budget, by swap rounding.

Public names are imported on first use, so that `swapdesign --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from swapdesign.errors import InputError, SwapdesignError, SystemFailure, VerificationError
from swapdesign.version import __version__

if TYPE_CHECKING:
    from swapdesign.analysis.estimate import estimate
    from swapdesign.analysis.result import Estimate
    from swapdesign.analysis.variance import Variance, variance
    from swapdesign.assignment.assign import assign
    from swapdesign.assignment.design import Batch, Design, load
    from swapdesign.audit.amend import Amended, amend
    from swapdesign.audit.export import Export, export
    from swapdesign.audit.verify import Verification, verify
    from swapdesign.design.draw import swap_round
    from swapdesign.planning.plan import plan
    from swapdesign.planning.result import Plan
    from swapdesign.reporting.page import Report, report
    from swapdesign.simulation.simulate import Simulation, simulate

__all__ = [
    "Amended",
    "Batch",
    "Design",
    "Estimate",
    "Export",
    "InputError",
    "Plan",
    "Report",
    "Simulation",
    "SwapdesignError",
    "SystemFailure",
    "Variance",
    "Verification",
    "VerificationError",
    "__version__",
    "amend",
    "assign",
    "estimate",
    "export",
    "load",
    "plan",
    "report",
    "simulate",
    "swap_round",
    "variance",
    "verify",
]

_MODULES = {
    "assignment.assign": ("assign",),
    "assignment.design": ("Batch", "Design", "load"),
    "analysis.estimate": ("estimate",),
    "analysis.result": ("Estimate",),
    "analysis.variance": ("Variance", "variance"),
    "audit.amend": ("Amended", "amend"),
    "audit.export": ("Export", "export"),
    "audit.verify": ("Verification", "verify"),
    "design.draw": ("swap_round",),
    "planning.plan": ("plan",),
    "planning.result": ("Plan",),
    "reporting.page": ("Report", "report"),
    "simulation.simulate": ("Simulation", "simulate"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
