"""The scan model of each swath of a granule: its own or the user's, cut to the pixels that the file holds."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.errors import InputError, check_choice
from gpugeo.granules.products.base import Granule, NotInGranule, Timing
from gpugeo.granules.radar_rays import with_stored_rays
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.scan import CutScan, TableScan


def swath_models(
    product: Granule,
    timings: Mapping[str, Timing],
    instrument: Instrument | None,
    first_pixel: Any,
    earth: EarthOrientation,
) -> dict[str, SwathModel]:
    """The models by the swaths' names. A swath that nothing describes gets rays of NaN, unless all are like it."""
    models = _counterparts(product, instrument) if instrument else {}
    own, lacking = [name for name in product.shapes if name not in models], {}
    for name in own:
        try:
            models[name] = product.model(name, timings[name])
            if instrument:
                product.caveats.append(f"{instrument.name} has no swath for {name}, which keeps its own scan model")
        except NotInGranule as error:
            lacking[name] = error
    if not models:
        raise InputError(f"{next(iter(lacking.values()))}; give the scan model with --instrument")
    for name, cause in lacking.items():
        product.caveats.append(f"{name} is left as fill: {cause}")
        pixels = product.shapes[name][1]
        models[name] = SwathModel(TableScan(rays=np.full((pixels, 3), np.nan), times=np.zeros(pixels)))
    firsts = _first_pixels(product, first_pixel)
    for name in own:
        models[name] = with_stored_rays(product, name, models[name], timings[name], firsts[name], earth)
    return {name: _cut(models[name], firsts[name], pixels) for name, (_, pixels) in product.shapes.items()}


def _counterparts(product: Granule, instrument: Instrument) -> dict[str, SwathModel]:
    """The instrument's swaths by the granule's names: by name if they share any, and else by their pixels."""
    found = {name: instrument.swaths[name] for name in product.shapes if name in instrument.swaths}
    for name in [] if found else product.shapes:
        alike = [model for model in instrument.swaths.values() if model.scan.pixels == product.width(name)]
        rivals = [other for other in product.shapes if product.width(other) == product.width(name)]
        if len(alike) == len(rivals) == 1:
            found[name] = alike[0]
    if not found:
        wanted = ", ".join(f"{name} ({product.width(name)} pixels)" for name in product.shapes)
        raise InputError(f"no swath of the instrument {instrument.name} fits by name or by size: it needs {wanted}")
    for name, model in found.items():
        if model.scan.pixels not in (product.width(name), product.shapes[name][1]):
            raise InputError(
                f"a scan of {name} has {product.width(name)} pixels, but {model.scan.pixels} in {instrument.name}"
            )
    return {name: product.adopt(name, model, instrument.name) for name, model in found.items()}


def _first_pixels(product: Granule, given: Any) -> dict[str, int]:
    """Where each swath starts in its whole scan. One number counts in the finest swath that was cut."""
    firsts, asked = dict.fromkeys(product.shapes, 0), _parse(given)
    cut = {name: pixels for name, (_, pixels) in product.shapes.items() if pixels < product.width(name)}
    if isinstance(asked, dict):
        for name in asked:
            check_choice("swath", name, product.shapes)
        firsts |= asked
    elif not cut or len(set(cut.values())) == 1:
        firsts |= dict.fromkeys(cut or firsts, asked)
    elif asked:
        finest = max(cut, key=product.width)
        for name, pixels in cut.items():
            ratio = product.width(finest) / product.width(name)
            if asked % ratio or abs(cut[finest] / ratio - pixels) >= 1:
                raise InputError(
                    f"the swaths were cut unlike: give the first pixel of each, as in {finest}={asked},..."
                )
            firsts[name] = round(asked / ratio)
    for name, first in firsts.items():
        pixels, width = product.shapes[name][1], product.width(name)
        if first + pixels > width:
            raise InputError(f"{name} holds {pixels} pixels from pixel {first} on, but a whole scan has {width}")
    return firsts


def _parse(given: Any) -> int | dict[str, int]:
    if isinstance(given, str) and "=" in given:
        given = {name.strip(): first for name, _, first in (part.partition("=") for part in given.split(","))}
    if isinstance(given, Mapping):
        return {name: _index(first) for name, first in given.items()}
    return 0 if given is None else _index(given)


def _index(value: Any) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*", str(value)):
        raise InputError(f"the first pixel must be a whole number from 0 on, or like hires=40,lores=20, not {value!r}")
    return int(value)


def _cut(model: SwathModel, first: int, pixels: int) -> SwathModel:
    scan = model.scan if model.scan.pixels == pixels else CutScan(whole=model.scan, first=first, pixels=pixels)
    return replace(model, scan=scan, every=1)
