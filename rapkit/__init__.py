"""Exact redundancy allocation, and a referee for heuristics.

The names below are the whole public API. Each loads on first use, so that `rapkit --help`
pays for no solver library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from rapkit.campaign.comparing import compare as compare
    from rapkit.campaign.comparison import Comparison as Comparison
    from rapkit.campaign.store.journal import load_results as load_results
    from rapkit.errors import InputError as InputError
    from rapkit.errors import RapkitWarning as RapkitWarning
    from rapkit.errors import Unsupported as Unsupported
    from rapkit.formats.designs import format_design as format_design
    from rapkit.formats.designs import read_design as read_design
    from rapkit.formats.writing import save as save
    from rapkit.formats.writing import save_bom as save_bom
    from rapkit.instances.generator import generate as generate
    from rapkit.instances.loading import load as load
    from rapkit.model.evaluation import Solution as Solution
    from rapkit.model.parts import Component as Component
    from rapkit.model.parts import Subsystem as Subsystem
    from rapkit.model.problem import Problem as Problem
    from rapkit.model.result import Result as Result
    from rapkit.options.tables import OptionTables as OptionTables
    from rapkit.options.tables import option_tables as option_tables
    from rapkit.questions.certifying import Certificate as Certificate
    from rapkit.questions.certifying import certify as certify
    from rapkit.questions.evaluating import evaluate as evaluate
    from rapkit.questions.marginal import marginals as marginals
    from rapkit.questions.pareto import Front as Front
    from rapkit.questions.pareto import front as front
    from rapkit.questions.proofs import verify as verify
    from rapkit.questions.solving import solve as solve
    from rapkit.reporting.html.page import report as report
    from rapkit.reporting.plots.design import plot_design as plot_design
    from rapkit.reporting.plots.front import plot_front as plot_front
    from rapkit.solvers.run import Run as Run
    from rapkit.solvers.specs import check_option as check_option

_NAMES_BY_MODULE = {
    "campaign.comparing": ["compare"],
    "campaign.comparison": ["Comparison"],
    "campaign.store.journal": ["load_results"],
    "errors": ["InputError", "RapkitWarning", "Unsupported"],
    "formats.designs": ["format_design", "read_design"],
    "formats.writing": ["save", "save_bom"],
    "instances.generator": ["generate"],
    "instances.loading": ["load"],
    "model.evaluation": ["Solution"],
    "model.parts": ["Component", "Subsystem"],
    "model.problem": ["Problem"],
    "model.result": ["Result"],
    "questions.certifying": ["Certificate", "certify"],
    "questions.evaluating": ["evaluate"],
    "questions.marginal": ["marginals"],
    "questions.pareto": ["Front", "front"],
    "questions.proofs": ["verify"],
    "questions.solving": ["solve"],
    "reporting.plots.design": ["plot_design"],
    "reporting.plots.front": ["plot_front"],
    "reporting.html.page": ["report"],
    "options.tables": ["OptionTables", "option_tables"],
    "solvers.run": ["Run"],
    "solvers.specs": ["check_option"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name):
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'rapkit' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"rapkit.{_MODULE_OF[name]}"), name)
        return globals()[name]

    def __dir__():
        return __all__
