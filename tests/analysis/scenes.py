"""Synthetic brightness temperatures, and a made imager.

The beam is a bundle of rays through the pipeline, not the fit's blurred mask.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

import gpugeo
from gpugeo.analysis.coast.land import is_land
from gpugeo.instruments.imager_scan import ImagerScan
from gpugeo.instruments.instrument import Instrument, SwathModel


def land_share(instrument, swath, orbit, start, scans, width, order=5, **options):
    """The land's share of a Gaussian beam, by Gauss-Hermite quadrature in the cone angle and the phase."""
    model, (nodes, weights) = instrument.swaths[swath], np.polynomial.hermite_e.hermegauss(order)
    sigma, share = width / 2.355, 0.0
    for outward, first in zip(nodes * sigma, weights / weights.sum(), strict=True):
        for sideways, second in zip(nodes * sigma, weights / weights.sum(), strict=True):
            phase = model.scan.start + sideways / np.sin(np.radians(model.scan.cone))
            ray = replace(model, scan=replace(model.scan, cone=model.scan.cone + outward, start=phase))
            alone = replace(instrument, swaths={swath: ray})
            located = gpugeo.geolocate(alone, orbit, start, scans, fields="latitude,longitude", **options)[swath]
            share = share + first * second * is_land(located["latitude"], located["longitude"])
    return share


def temperatures(share, seed=0, weather=8.0):
    """Cold sea and warm land, each with its own smooth variation, and a radiometer's noise."""
    random = np.random.default_rng(seed)
    smooth = ndimage.gaussian_filter(random.normal(size=(2, *share.shape)), (0, 4, 4))
    sea, land = np.array([190.0, 275.0])[:, None, None] + weather * smooth / smooth.std()
    return sea + (land - sea) * share + random.normal(0, 0.8, share.shape)


def imager_of(**changes):
    """A coarse imager with five detectors, whose scans abut at nadir and overlap farther out."""
    keys = dict(pixels=200, detectors=5, detector_step=0.9, axis=(1, 0, 0), reference=(0, 0, 1), cone=90.0)
    keys |= dict(start=-52.65, step=2.7, sample_time=0.05)
    return Instrument("imager", 10.0, {"S1": SwathModel(ImagerScan(**keys | changes))})
