"""The toolkit takes CuPy arrays and gives CuPy arrays, with NumPy's values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpugeo import toolkit
from gpugeo.backends.tree import flatten
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START

ANGLES = np.array([10.0, 45.0, 80.0])
POSITIONS = np.array([[7e6, 0.0, 1e5], [-3e6, 4e6, 5e6], [1e3, 2e3, -6.4e6]])
DIRECTIONS = np.array([[0.0, 0.0, 1.0], [0.6, 0.0, 0.8], [0.0, 1.0, 0.0]])
CALLS = {
    "to_geodetic": (POSITIONS,),
    "from_geodetic": (ANGLES, ANGLES, 100.0),
    "to_east_north_up": (DIRECTIONS, ANGLES, 5.0),
    "transform_position": ("ITRF", "GCRF", START, POSITIONS),
    "zenith_azimuth": ("sun", START, ANGLES, ANGLES),
    "refract": (ANGLES,),
    "day_night": (START, ANGLES, ANGLES),
    "solar_time": (START, ANGLES),
    "star_direction": (ANGLES, ANGLES, START),
    "look_point": (EXAMPLE_ORBIT, START, DIRECTIONS),
}


@pytest.mark.parametrize("name", CALLS)
def test_cupy_in_and_cupy_out(gpu, name):
    function, arguments = getattr(toolkit, name), CALLS[name]
    got = function(*(gpu.cupy.asarray(each) if isinstance(each, np.ndarray) else each for each in arguments))
    for array, want in zip(flatten(got)[0], flatten(function(*arguments))[0], strict=True):
        assert isinstance(array, gpu.cupy.ndarray)
        assert_allclose(array.get(), want, rtol=1e-6 if want.dtype == np.float32 else 1e-11, atol=1e-7)
