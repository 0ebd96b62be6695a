# The whole public API. `__init__.py` loads each name from here on its first use.

from .campaign.comparing import compare as compare
from .campaign.comparison import Comparison as Comparison
from .campaign.store.journal import load_results as load_results
from .errors import InputError as InputError
from .errors import RapkitWarning as RapkitWarning
from .errors import Unsupported as Unsupported
from .formats.designs import read_design as read_design
from .formats.notation import format_design as format_design
from .formats.writing import save as save
from .formats.writing import save_bom as save_bom
from .instances.generator import generate as generate
from .instances.loading import load as load
from .model.evaluation import Solution as Solution
from .model.parts.component import Component as Component
from .model.parts.condition import Condition as Condition
from .model.problem import Problem as Problem
from .model.result import Result as Result
from .model.subsystem import Subsystem as Subsystem
from .options.tables import OptionTables as OptionTables
from .options.tables import option_tables as option_tables
from .questions.certifying import Certificate as Certificate
from .questions.certifying import certify as certify
from .questions.evaluating import evaluate as evaluate
from .questions.marginal import marginals as marginals
from .questions.pareto import Front as Front
from .questions.pareto import front as front
from .questions.solving import solve as solve
from .questions.studies.explaining import Explanation as Explanation
from .questions.studies.explaining import explain as explain
from .questions.studies.sweeping import Sweep as Sweep
from .questions.studies.sweeping import sweep as sweep
from .questions.verifying import verify as verify
from .reporting.handover.saving import save_report as save_report
from .reporting.html.page import report as report
from .reporting.plots.design import plot_design as plot_design
from .reporting.plots.front import plot_front as plot_front
from .reporting.plots.sweep import plot_sweep as plot_sweep
from .solvers.abilities import solver as solver
from .solvers.run import Run as Run
from .solvers.specs import check_option as check_option

__version__: str
