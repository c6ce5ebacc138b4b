"""Small granules in the producers' layouts, with the rounding of theirs, made from a run along a known orbit."""

import datetime
import warnings
from dataclasses import replace

import h5py
import numpy as np

import gpugeo
from gpugeo.spacecraft.orbit.kepler import KeplerOrbit

FILL = -9999.9
EXACT = {"backend": "numpy", "dtype": "float64", "aberration": False}
#: Seconds from 1980-01-06 GPS, and from 1993-01-01 UTC, to 2000-01-01 TAI.
GPS_EPOCH, TAI93_EPOCH = 7300 * 86400 - 19, 2556 * 86400 - 27


def low_orbit(start, inclination=65.0, altitude=407e3, node=40.0, eccentricity=0.001):
    """An orbit like GPM's, whose epoch is about `start`."""
    epoch = (np.datetime64(start, "s") - np.datetime64("2000-01-01")).astype(float)
    return KeplerOrbit(epoch, 6378137.0 + altitude, eccentricity, inclination, node, 90.0, 20.0)


def header(**values):
    return np.bytes_("".join(f"{key}={value};\n" for key, value in values.items()))


def write_headers(file, sensor, algorithm, satellite, version, alignment):
    """`alignment` is a sequence and three angles, or None."""
    file.attrs["FileHeader"] = header(
        AlgorithmID=algorithm, SatelliteName=satellite, InstrumentName=sensor, ProductVersion=version
    )
    if alignment:
        record = {}
        for place, axis, angle in zip(("First", "Second", "Third"), *alignment, strict=True):
            record |= {f"SensorAlignment{place}RotationAxis": axis, f"SensorAlignment{place}RotationAngle": angle}
        file.attrs["NavigationRecord"] = header(**record)


def write_pps(path, swaths, sensor, *, algorithm="1B", satellite="GPM", version="V07A", alignment=None, level_1c=False):
    """Write located swaths as PPS does."""
    with h5py.File(path, "w") as file:
        write_headers(file, sensor, algorithm, satellite, version, alignment)
        for name, swath in swaths.items():
            _write_swath(file.create_group(name), swath, sensor, satellite, level_1c)
    return path


def _write_swath(group, swath, sensor, satellite, level_1c):
    navigation = swath["navigation"]
    lead = navigation["time_tai"] - swath["time_tai"]
    stamps = swath["time"] + ((lead - 0.0057 * (sensor == "PR")) * 1e6 * (sensor in ("DPR", "PR"))).astype("m8[us]")
    dates = stamps.astype(datetime.datetime)
    for name, part in dict(Year="year", Month="month", DayOfMonth="day", Hour="hour", Minute="minute").items():
        group[f"ScanTime/{name}"] = np.int16([getattr(date, part) for date in dates])
    group["ScanTime/Second"] = np.int8([date.second for date in dates])
    group["ScanTime/MilliSecond"] = np.int16([date.microsecond // 1000 for date in dates])
    group["Latitude"], group["Longitude"] = np.float32(swath["latitude"]), np.float32(swath["longitude"])
    backwards = np.abs(navigation["geodetic_yaw"]) > 90
    if level_1c:
        group["SCstatus/SCorientation"] = np.int16(180 * backwards)
        for name, scale in (("latitude", 1), ("longitude", 1), ("altitude", 1e-3)):
            group[f"SCstatus/SC{name}"] = np.float32(navigation[name] * scale)
        return
    position, velocity = navigation["position"], navigation["velocity"]
    middle = navigation["time_tai"] + (GPS_EPOCH if satellite == "GPM" else TAI93_EPOCH)
    if sensor == "PR":
        group["ScanTime/SecondOfDay"] = (stamps - stamps.astype("M8[D]")).astype(float) / 1e6
        turn, middle = np.exp(1j * np.radians(navigation["greenwich_hour_angle"])), np.full(len(lead), FILL)
        velocity = velocity + np.cross([0, 0, 7.292115e-5], position)
        flat = [(each[:, 0] + 1j * each[:, 1]) * turn for each in (position, velocity)]
        position, velocity = (np.c_[a.real, a.imag, b[:, 2]] for a, b in zip(flat, (position, velocity), strict=True))
    group["navigation/timeMidScan"], group["navigation/timeMidScanOffset"] = middle, lead
    stored = {"scPos": position, "scVel": velocity, "scLon": navigation["longitude"]}
    stored |= {f"scAtt{axis}Geod": navigation[f"geodetic_{axis.lower()}"] for axis in ("Roll", "Pitch", "Yaw")}
    for name, values in (stored | {"greenHourAng": navigation["greenwich_hour_angle"]}).items():
        group[f"navigation/{name}"] = np.float32(values)
    group["scanStatus/acsModeMidScan"] = np.full(len(lead), 4, np.int8)
    group["scanStatus/targetSelectionMidScan"] = np.int8(1 + 2 * backwards)
    for name in ("geoError", "geoWarning", "pointingStatus"):
        group[f"scanStatus/{name}"] = np.zeros(len(lead), np.int16)


def ssmi_truth(orbit, start, scans, platform="F13"):
    """SSM/I with a cone of 44.95 degrees and the attitude (0.1, -0.2, 0.3), and its sub-satellite points at pixel 0."""
    flown = gpugeo.read_instrument("ssmi").on(platform)
    swaths = {
        name: replace(flown.swaths[key], scan=replace(flown.swaths[key].scan, cone=44.95), mid_scan_time=0.0)
        for name, key in (("hires", "S2"), ("lores", "S1"))
    }
    instrument = replace(flown, swaths=swaths, nadir="patt-gregg")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the orbit is that of")
        return gpugeo.geolocate(instrument, orbit, start, scans, attitude=(0.1, -0.2, 0.3), **EXACT)


def write_csu(path, swaths, platform="F13"):
    with h5py.File(path, "w") as file:
        file.attrs["platform"] = np.bytes_(f"DMSP 5D-2/{platform} > Defense Meteorological Satellite Program")
        scalars = dict(spacecraft_roll=-0.1, spacecraft_pitch=0.2, spacecraft_yaw=-0.3)
        for name, value in (scalars | dict(nominal_elevation_angle=45, delta_elevation_angle=-0.05)).items():
            file[name] = np.float32(value)
        for name, swath in swaths.items():
            file[f"scan_time_{name}"] = (swath["time"] - np.datetime64("1987-01-01")).astype(float) / 1e6
            for short, long, scale in (("lat", "latitude", 1), ("lon", "longitude", 1), ("alt", "altitude", 1e-3)):
                file[f"spacecraft_{short}_{name}"] = np.float32(np.round(swath["navigation"][long] * scale, 3))
                if scale == 1:
                    file[f"{short}_{name}"] = np.float32(np.round(swath[long], 3))
    return path


def edit(path, change):
    """Replace each variable of a file with `change(name, values)`, or remove it where that is None."""
    with h5py.File(path, "r+") as file:
        names = []
        file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
        for name in names:
            stored = file[name][()]
            values = change(name, stored.copy())
            if np.array_equal(values, stored):
                continue
            del file[name]
            if values is not None:
                file[name] = values
    return path


def filled(scans, *words):
    """A change for `edit` that fills some scans of the variables whose names hold any of the words."""

    def change(name, values):
        if np.ndim(values) and any(word in name for word in words):
            values[scans] = FILL if values.dtype.kind == "f" else -99 if values.itemsize == 1 else -9999
        return values

    return change


def write_1c(path, instrument, truth, *, satellite, version="V07A", algorithm="1C", cut=False, rounding=None):
    """A partner's level 1C or GPROF, from `sounded`. With `cut`, its times and `SCstatus` are at whole seconds."""
    swaths, at_whole_seconds = truth
    with h5py.File(path, "w") as file:
        write_headers(file, instrument, algorithm, satellite, version, None)
        for name, swath in swaths.items():
            group = file.create_group(name)
            group.attrs["SwathHeader"] = header(NumberPixels=swath.shape[1])
            _write_swath(group, at_whole_seconds[name] if cut else swath, instrument, satellite, True)
            group["SCstatus/SCorientation"][...] = 0
            for key in ("latitude", "longitude"):
                group[key.title()][...] = swath[key]
                if rounding:
                    group[f"SCstatus/SC{key}"][...] = np.round(swath["navigation"][key], rounding)
            sides = np.sign(np.arange(swath.shape[1]) - swath.shape[1] / 2 + 0.5)
            group["incidenceAngle"] = np.float32(swath["sensor_zenith"] * sides)[..., None]
            group["sunGlintAngle"] = np.zeros((*swath.shape, 1), np.int8)
            if "GPROF" in algorithm:
                group["ScanTime/SecondOfDay"] = (swath["time"] - swath["time"].astype("M8[D]")).astype(float) / 1e6
                group["ScanTime/MilliSecond"][...] = 0
    return path


def sounded(name, platform, orbit, start, scans):
    """An instrument's swaths with their navigation at the first pixel, and the same at the whole seconds before."""
    flown = gpugeo.read_instrument(name).on(platform)
    flown = replace(flown, swaths={key: replace(each, mid_scan_time=0.0) for key, each in flown.swaths.items()})
    swaths = gpugeo.geolocate(flown, orbit, start, scans, **EXACT)
    return swaths, gpugeo.geolocate(flown, orbit, scan_times=swaths["S1"]["time"].astype("M8[s]"), **EXACT)


def write_gatmo(path, orbit, start, attitude=(0.003, -0.002, 0.001)):
    """Twelve scans of ATMS as JPSS stores them. This gives their truth."""
    flown = gpugeo.read_instrument("atms").on("NPP")
    flown = replace(
        flown, swaths={key: replace(each, mid_scan_time=47 * 0.018018) for key, each in flown.swaths.items()}
    )
    swaths = gpugeo.geolocate(flown, orbit, start, 12, attitude=attitude, **EXACT)
    main, beams = swaths["S4"], [swaths[name] for name in ("S1", "S2", "S5", "S3", "S4")]
    stored = {"SCPosition": main["navigation/position"], "SCVelocity": main["navigation/velocity"]}
    stored |= {"SCAttitude": np.tile(attitude, (12, 1)) * 3600, "SatelliteRange": main["slant_range"]}
    stored["SatelliteAzimuthAngle"] = (main["sensor_azimuth"] + 180) % 360 - 180
    for key in ("latitude", "longitude"):
        stored |= {key.title(): main[key], f"Beam{key.title()}": np.stack([each[key] for each in beams], axis=-1)}
    with h5py.File(path, "w") as file:
        file.attrs["Platform_Short_Name"] = np.array([[b"NPP"]])
        group = file.create_group("All_Data/ATMS-SDR-GEO_All")
        group["MidTime"] = np.int64(np.round((main["navigation/time_tai"] + 15340 * 86400) * 1e6))
        for name, values in stored.items():
            group[name] = np.float32(values)
    return swaths


def contents(path):
    """The bytes of each variable and the value of each attribute, by name."""
    found = {}

    def add(name, item):
        found.update({f"{name}@{key}": repr(item.attrs[key]) for key in item.attrs if not key.endswith("_LIST")})
        if isinstance(item, h5py.Dataset) and item.dtype.kind != "O":
            found[name] = item.dtype, item.shape, item.compression, np.asarray(item[()]).tobytes()

    with h5py.File(path) as file:
        add("", file)
        file.visititems(add)
    return found
