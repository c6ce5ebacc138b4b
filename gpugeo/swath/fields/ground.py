"""The height of the ground point, and the size of the beam's footprint there."""

from gpugeo.swath.fields.field import Field
from gpugeo.swath.fields.footprint import effective_axes, footprint_axes, footprint_orientation

FIELDS = {
    "height": Field(
        lambda view: view.horizon.narrow(view.hit.height),
        "m",
        "height above the ellipsoid",
        "height_above_reference_ellipsoid",
    ),
    "footprint_along": Field(lambda view: footprint_axes(view)[0], "m", "half-power footprint along the look"),
    "footprint_across": Field(lambda view: footprint_axes(view)[1], "m", "half-power footprint across the look"),
    "footprint_along_effective": Field(
        lambda view: effective_axes(view)[0], "m", "half-power footprint along the look, over one sample"
    ),
    "footprint_across_effective": Field(
        lambda view: effective_axes(view)[1], "m", "half-power footprint across the look, over one sample"
    ),
    "footprint_orientation": Field(
        footprint_orientation, "degree", "the footprint's long axis, clockwise from north", wraps=(0.0, 180.0)
    ),
}
