from .errors import InputError as InputError
from .loading import load_scenario as load_scenario
from .schema.ris import Sensor as Sensor
from .schema.scenario import Scenario as Scenario
