"""DPR products of each kind, located apart from gpugeo: GPM ATBD equations 2-1 and 5-1, with SciPy and PROJ.

They take their times, orbit and attitude from one swath of another granule, which may be a real one.
"""

from typing import NamedTuple

import h5py
import numpy as np
from pyproj import Transformer
from scipy.spatial.transform import Rotation

from tests.granules.made import FILL, write_headers

RADII = np.array([6378137.0, 6378137.0, 6356752.314245])
TO_GEODETIC = Transformer.from_crs(4978, 4979, always_xy=True)
RAY_TIME = 0.01346


class Beam(NamedTuple):
    """One swath of a radar, in the terms of JAXA's headers. `angles` are scan angles in the order of yaw 0."""

    cone: float
    offset: tuple
    alignment: tuple
    first_time: float
    angles: np.ndarray

    def rays(self, backwards):
        """Unit rays in the instrument's frame over (scan, ray), given whether each scan is at yaw 180."""
        cone, angle = np.radians(self.cone), np.radians(np.where(backwards[:, None], self.angles[::-1], self.angles))
        rays = np.stack([np.cos(cone) + 0 * angle, np.sin(cone) * np.sin(angle), np.sin(cone) * np.cos(angle)], -1)
        return rays @ Rotation.from_euler("XYZ", self.offset, degrees=True).as_matrix()

    def times(self):
        return self.first_time + RAY_TIME * np.arange(len(self.angles))


def steps(rays, shift, seed):
    """Steps of 0.71 degrees, shifted together and each a little on its own, so that no built-in table has them."""
    return 0.71 * ((rays - 1) / 2 - np.arange(rays)) + shift + np.random.default_rng(seed).uniform(-0.004, 0.004, rays)


KU = Beam(93.755, (-0.004, 0.1504, 0.0043), (3.809, 0.02734, 0.00627), 0.02019, steps(49, -0.028, 1))
KU_V6 = KU._replace(alignment=(3.79885, 0.02734, 0.00627))
MS = Beam(93.943, (0.0011, 0.0497, -0.0085), (3.99132, -0.008, -0.0033), 0.18171, steps(25, 0.03, 2))
HS = MS._replace(first_time=0.51821, angles=steps(24, 0.03, 3))


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def locate(navigation, beam):
    """The `latitude`, `longitude` and `zenith` of each ray, from a group `navigation` of at least three scans."""
    middle = navigation["timeMidScan"][()]
    lag = beam.times() - beam.times().mean()

    def at_rays(values):
        return values[:, None] + np.gradient(values, middle, axis=0)[:, None] * lag[:, None]

    velocity = at_rays(navigation["scVel"][()].astype(float))
    position = navigation["scPos"][()][:, None] + (velocity + navigation["scVel"][()][:, None]) / 2 * lag[:, None]
    # Patt and Gregg's nadir is the normal of an ellipsoid through the spacecraft.
    share = 6371e3 / np.linalg.norm(position, axis=-1, keepdims=True)
    squash = 1 - share * (1 - (RADII[2] / RADII[0]) ** 2)
    down = -_unit(position * np.concatenate([squash, squash, 1 + 0 * squash], axis=-1))
    right = _unit(np.cross(down, velocity + np.cross([0, 0, 7.292115e-5], position)))

    attitude = np.transpose([navigation[f"scAtt{axis}Geod"][()] for axis in ("Yaw", "Pitch", "Roll")]).astype(float)
    backwards = np.abs(attitude[:, 0]) > 90
    attitude[:, 0] = (attitude[:, 0] + 90) % 180 - 90
    turns = at_rays(attitude) + 180 * backwards[:, None, None] * np.array([1, 0, 0])
    body = Rotation.from_euler("ZYX", turns.reshape(-1, 3), degrees=True)
    mounting = Rotation.from_euler("YXZ", beam.alignment, degrees=True)
    local = (body * mounting).apply(beam.rays(backwards).reshape(-1, 3)).reshape(position.shape)
    look = local[..., :1] * np.cross(right, down) + local[..., 1:2] * right + local[..., 2:] * down

    start, along = position / RADII, look / RADII
    a, b, c = (along * along).sum(-1), (start * along).sum(-1), (start * start).sum(-1) - 1
    ground = position + look * ((-b - np.sqrt(b * b - a * c)) / a)[..., None]
    longitude, latitude, _ = TO_GEODETIC.transform(*np.moveaxis(ground, -1, 0))
    zenith = np.degrees(np.arccos(-(look * _unit(ground / RADII**2)).sum(-1)))
    return {"latitude": latitude, "longitude": longitude, "zenith": zenith}


def write_dpr(path, source, algorithm, version, beams, yaw, pixels=slice(None)):
    """Write a product whose swaths are `beams`, with the given yaw in each scan or in all, and return their truth.

    The header has the last swath's alignment, which in 2A-DPR is KaPR's. The stored positions are fill, except
    in a cut MS of 2A-DPR.
    """
    truth = {}
    with h5py.File(source) as base, h5py.File(path, "w") as file:
        write_headers(file, "DPR", algorithm, "GPM", version, ("213", [*beams.values()][-1].alignment))
        (like,) = (item for item in base.values() if isinstance(item, h5py.Group))
        for name, beam in beams.items():
            group = file.create_group(name)
            for part in ("ScanTime", "navigation", "scanStatus"):
                like.copy(part, group)
            navigation, backwards = group["navigation"], np.broadcast_to(yaw, like["Latitude"].shape[:1]) == 180
            navigation["scAttYawGeod"][...] = (navigation["scAttYawGeod"][()] + 90) % 180 - 90 + 180 * backwards
            for axis in ("Roll", "Pitch", "Yaw"):  # these would belong to the other yaw
                navigation.pop(f"scAtt{axis}Geoc", None)
            navigation["timeMidScanOffset"][...] = beam.times().mean()
            group["scanStatus/targetSelectionMidScan"][...] = 1 + 2 * backwards
            truth[name] = {key: values[:, pixels] for key, values in locate(navigation, beam).items()}
            zenith = np.float32(truth[name]["zenith"])
            group["Latitude"] = group["Longitude"] = np.full_like(zenith, FILL)
            if algorithm.startswith("1B"):
                x, y, _ = np.moveaxis(beam.rays(backwards)[:, pixels], -1, 0)
                for key, values in dict(DirectionX=x, DirectionY=y, Timing=0 * x + beam.times()[pixels]).items():
                    group[f"rayPointing/ray{key}"] = np.float32(values)
            elif algorithm == "2ADPR" and name == "FS":  # version 7 has one for each frequency
                ka = np.pad(locate(navigation, MS)["zenith"], ((0, 0), (12, 12)), constant_values=FILL)
                group["PRE/localZenithAngle"] = np.stack([zenith, np.float32(ka[:, pixels])], axis=-1)
            else:
                group["PRE/localZenithAngle"] = zenith
            if algorithm == "2ADPR" and name == "MS":  # its positions are those of KuPR's matched rays
                matched = locate(file["NS/navigation"], beams["NS"])
                truth[name] = {key: values[:, 12:37][:, pixels] for key, values in matched.items()}
                if zenith.shape[1] < 25:
                    del group["Longitude"]
                    group["Latitude"][...], group["Longitude"] = truth[name]["latitude"], truth[name]["longitude"]
    return truth
