from .assembly.parts import Parts as Parts
from .results.result import Result as Result
from .running import Emulation as Emulation
from .running import InputError as InputError
from .running import Scenario as Scenario
from .running import load_scenario as load_scenario
from .running import run as run
