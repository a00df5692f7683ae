# The public names. Type checkers read this file, and lazy-loader imports each name on first use.
from . import plots as plots
from .experiments.compare import compare as compare
from .experiments.reproduce import reproduce as reproduce
from .experiments.sweep import sweep as sweep
from .formats.inputs.stations import read_stations as read_stations
from .formats.orbits.celestrak import fetch_elements as fetch_elements
from .formats.orbits.elements import read_elements as read_elements
from .model.checker import check as check
from .model.problem import Problem as Problem
from .model.result import Result as Result
from .online.gym_env import gym_env as gym_env
from .online.simulate import simulate as simulate
from .orbits.ephemeris import Ephemeris as Ephemeris
from .orbits.satellite import Satellite as Satellite
from .orbits.station import Station as Station
from .orbits.walker import walker as walker
from .page.explore import explore as explore
from .panel.interact import interact as interact
from .paper.conflict_graph import conflict_graph as conflict_graph
from .results.export import export_contacts as export_contacts
from .results.load import load_result as load_result
from .results.save import save_result as save_result
from .scenarios.scenario import Scenario as Scenario
from .scenarios.scenario import load_scenario as load_scenario
from .solvers.pareto import pareto as pareto
from .solvers.solve import solve as solve
from .tools.errors import FetchError as FetchError
from .tools.errors import InputError as InputError
from .tools.errors import InputWarning as InputWarning
from .tools.errors import ScheduleError as ScheduleError

__version__: str
