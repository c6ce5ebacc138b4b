from . import toolkit as toolkit
from .analysis.attitude_fit import fit_attitude as fit_attitude
from .analysis.compare import compare as compare
from .analysis.find import find as find
from .analysis.model_fit import fit_model as fit_model
from .analysis.plot import plot as plot
from .errors import (
    BackendError as BackendError,
    GeolocationWarning as GeolocationWarning,
    GpugeoError as GpugeoError,
    InputError as InputError,
    OutputError as OutputError,
)
from .flags import GeoError as GeoError, GeoWarning as GeoWarning
from .formats.attitude.arrays import (
    attitude_from_angles as attitude_from_angles,
    attitude_from_quaternions as attitude_from_quaternions,
)
from .formats.attitude.reader import read_attitude as read_attitude
from .formats.orbit.reader import orbit_from_states as orbit_from_states, read_orbit as read_orbit
from .granules.api import regeolocate as regeolocate, regeolocate_to_file as regeolocate_to_file
from .grids.api import view_angles as view_angles
from .instruments.instrument import Instrument as Instrument
from .instruments.reader import read_instrument as read_instrument
from .job.api import geolocate as geolocate, geolocate_to_file as geolocate_to_file
from .job.example import EXAMPLE_ORBIT as EXAMPLE_ORBIT
from .job.result import Swath as Swath, Swaths as Swaths
from .job.run.summary import Summary as Summary
from .spacecraft.attitude.base import Attitude as Attitude
from .spacecraft.orbit.base import Orbit as Orbit
from .version import __version__ as __version__
