"""The scan model of each swath of a granule: its own or the user's, cut to the pixels that the file holds."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.errors import InputError, check_choice
from gpugeo.granules.placement import Placement
from gpugeo.granules.products.base import Granule, NotInGranule, Timing
from gpugeo.granules.radar_rays import with_stored_rays
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.scan import TableScan


def placements(
    product: Granule,
    timings: Mapping[str, Timing],
    instrument: Instrument | None,
    first_pixel: Any,
    earth: EarthOrientation,
) -> dict[str, list[Placement]]:
    """For each swath that has a timing, the ways in which it may scan, the likeliest first. Most have only one.

    A swath that nothing describes gets rays of NaN, unless all are like it.
    """
    matched, firsts = counterparts(product, instrument) if instrument else {}, first_pixels(product, first_pixel)
    models: dict[str, list[SwathModel]] = {}
    lacking = {}
    for name, timing in timings.items():
        if instrument and name in matched:
            models[name] = [product.adopt(name, instrument.swaths[each], instrument.name) for each in matched[name]]
            continue
        try:
            own = with_stored_rays(product, name, product.model(name, timing), timing, firsts[name], earth)
        except NotInGranule as error:
            lacking[name] = error
            continue
        models[name] = [own, *map(product.built_in, product.may_lie_on(name, product.mounted)[1:])]
        if instrument:
            product.caveats.append(f"{instrument.name} has no swath for {name}, which keeps its own scan model")
    if not models:
        raise InputError(f"{next(iter(lacking.values()))}; give the scan model with --instrument")
    for name, cause in lacking.items():
        product.caveats.append(f"{name} is left as fill: {cause}")
        pixels = product.shapes[name][1]
        models[name] = [SwathModel(TableScan(rays=np.full((pixels, 3), np.nan), times=np.zeros(pixels)))]
    return {
        name: [Placement(each, product.shapes[name], product.sampling(name), firsts[name]) for each in models[name]]
        for name in timings
    }


def counterparts(product: Granule, instrument: Instrument) -> dict[str, list[str]]:
    """The instrument's swaths that each of the granule's may be: by name if they share any, and else by width."""
    found = {name: product.may_lie_on(name, instrument) or [name] for name in product.shapes}
    found = {name: others for name, others in found.items() if others[0] in instrument.swaths}
    widths = {name: model.shape(1)[1] for name, model in instrument.swaths.items()}
    for name in [] if found else product.shapes:
        alike = [other for other, width in widths.items() if width == product.width(name)]
        rivals = [other for other in product.shapes if product.width(other) == product.width(name)]
        if len(alike) == len(rivals) == 1:
            found[name] = alike
    if not found:
        wanted = ", ".join(f"{name} ({product.width(name)} pixels)" for name in product.shapes)
        raise InputError(f"no swath of the instrument {instrument.name} fits by name or by size: it needs {wanted}")
    for name, (other, *_) in found.items():
        if widths[other] not in (product.width(name), product.shapes[name][1]):
            raise InputError(
                f"a scan of {name} has {product.width(name)} pixels, but {widths[other]} in {instrument.name}"
            )
    return found


def first_pixels(product: Granule, given: Any) -> dict[str, int]:
    """Where each swath starts in its whole scan. One number counts in the finest swath that was cut."""
    firsts, asked = dict.fromkeys(product.shapes, 0), _parse(given)
    samplings = {name: product.sampling(name) for name in product.shapes}
    spans = {name: (pixels - 1) * samplings[name].pixel_step + 1 for name, (_, pixels) in product.shapes.items()}
    cut = {name: pixels for name, pixels in spans.items() if pixels < product.width(name)}
    if given is None:
        firsts = {name: sampling.first_pixel or 0 for name, sampling in samplings.items()}
        for name in [] if product.familiar else [name for name in cut if samplings[name].first_pixel is None]:
            product.caveats.append(
                f"{name} holds {cut[name]} of the {product.width(name)} pixels of a scan, which are taken to be the"
                " first; say which they are with --first-pixel"
            )
    elif isinstance(asked, dict):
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
        pixels, width = spans[name], product.width(name)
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
