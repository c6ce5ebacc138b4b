"""No raster makes GDAL call a server. The one here is the test's own, and counts its visitors."""

import socket
import threading
import zipfile

import numpy as np
import pytest

import gpugeo
from gpugeo.formats.heights.reader import DEM, read_height_grid
from tests.formats.heights.support import write_raster


def vrt(source):
    place = "<SRS>EPSG:4326</SRS><GeoTransform>0,1,0,9,0,-1</GeoTransform>"
    sizes = "<SourceProperties RasterXSize='9' RasterYSize='9' DataType='Int16' BlockXSize='9' BlockYSize='9'/>"
    band = f"<SimpleSource><SourceFilename>{source}</SourceFilename>{sizes}</SimpleSource>"
    return f"<VRTDataset rasterXSize='9' rasterYSize='9'>{place}<VRTRasterBand>{band}</VRTRasterBand></VRTDataset>"


def service(url):
    return f"<GDAL_WMS><Service name='TiledWMS'><ServerUrl>{url}</ServerUrl><TiledGroupName>a</TiledGroupName></Service></GDAL_WMS>"  # noqa: E501


@pytest.fixture
def url():
    visits, server = [], socket.create_server(("127.0.0.1", 0))

    def serve():
        while True:
            with server.accept()[0] as visitor:
                if (request := visitor.recv(100)) == b"stop":
                    return
                visits.append(request)

    (thread := threading.Thread(target=serve)).start()
    yield f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
    with server, socket.create_connection(server.getsockname()) as last:
        last.sendall(b"stop")
        thread.join()
    assert visits == []


def read(path):
    with read_height_grid(path, DEM).open() as grid:
        return grid.at_nodes(np.arange(1, 5), np.arange(4))


@pytest.mark.parametrize("source", ["{}", "/vsicurl/{}", "/vsizip//vsicurl/{}/a.tif", 'NETCDF:"{}":z', "vrt://{}"])
def test_addresses_in_a_vrt(tmp_path, url, source):
    (tmp_path / "inner.vrt").write_text(vrt(source.format(url).replace("http:", "http&#58;")))
    (tmp_path / "outer.vrt").write_text(vrt(tmp_path / "inner.vrt"))
    with pytest.raises(gpugeo.InputError, match=r"inner\.vrt: names .* never uses the network"):
        read(tmp_path / "outer.vrt")


def test_an_address_as_the_file(url):
    for name in url, f"/vsicurl/{url}":
        with pytest.raises(gpugeo.InputError, match="never uses the network"):
            read(name)


@pytest.mark.parametrize("role", ["the file", "a source", "a mask", "a member of an archive"])
def test_the_description_of_a_service(tmp_path, url, role):
    path = tmp_path / "a.tif"
    if role == "a mask":
        write_raster(path, np.ones((9, 9), "i2"), 0, 9, 1)
        (tmp_path / "a.tif.msk").write_text(service(url))
    elif role == "a member of an archive":
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.writestr("a.tif", service(url))
        path.write_text(vrt(f"/vsizip/{tmp_path}/a.zip/a.tif"))
    else:
        (tmp_path / "b.tif").write_text(service(url))
        path.write_text(service(url) if role == "the file" else vrt(tmp_path / "b.tif"))
    with pytest.raises(gpugeo.InputError, match="never uses the network"):
        read(path)


def test_a_raster_in_an_archive_is_local(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(write_raster(tmp_path / "a.tif", np.full((9, 9), 5, "i2"), 0, 9, 1), "a.tif")
    (tmp_path / "a.vrt").write_text(vrt(f"/vsizip/{tmp_path}/a.zip/a.tif"))
    assert np.all(read(tmp_path / "a.vrt") == 5)


@pytest.mark.parametrize("height", [60, 123, 0x3C0A, 0x413C])
def test_bare_heights_may_begin_like_xml_or_json(tmp_path, height):
    assert np.all(read(write_raster(tmp_path / "a.bil", np.full((9, 9), height, "i2"), 0, 9, 1, "EHdr")) == height)
