"""xarray's engine `gpugeo`. xarray imports this module whenever it opens any file, so it imports little itself."""

from collections.abc import Iterable
from typing import Any

import xarray

from gpugeo.errors import check_choice


class CampaignEngine(xarray.backends.BackendEntrypoint):
    """Opens the campaign file of a time span. Other keywords are options that take the place of the file's own."""

    description = "Compute the geolocation of a gpugeo campaign where it is read"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group")
    supports_groups = True

    def open_groups_as_dict(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **options: Any
    ) -> dict[str, xarray.Dataset]:
        from gpugeo.batch.lazy.record import open_record

        groups = open_record(filename_or_obj, options)
        return {path: group.drop_vars(drop_variables or [], errors="ignore") for path, group in groups.items()}

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> xarray.DataTree:
        return xarray.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, **options))

    def open_dataset(self, filename_or_obj: Any, *, group: str | None = None, **options: Any) -> xarray.Dataset:
        groups = {path.strip("/"): each for path, each in self.open_groups_as_dict(filename_or_obj, **options).items()}
        name = (group or "").strip("/")
        check_choice("group", name, groups)
        return groups[name]
