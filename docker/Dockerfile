# Two images from one file. Build from the root of the repository:
#   docker build -f docker/Dockerfile --target cpu -t gpugeo:cpu .
#   docker build -f docker/Dockerfile --target cuda -t gpugeo:cuda .

# Any Debian or Ubuntu image whose python3 package is 3.11 or newer.
ARG BASE_IMAGE=docker.io/library/debian:bookworm-slim

FROM ${BASE_IMAGE} AS python
# A pinned version would tie the file to one base image, and Debian withdraws versions that it has replaced.
# hadolint ignore=DL3008
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends python3 \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build-cpu
# hadolint ignore=DL3008
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends ca-certificates python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/gpugeo
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY gpugeo gpugeo
ARG EXTRAS=cluster,plot
RUN /opt/gpugeo/bin/pip install --no-cache-dir ".[${EXTRAS}]"

# The host supplies only the driver. The commands need CuPy, CUDA's compiler and its headers, but not cuBLAS and the
# other libraries that the extras cuda12 and cuda13 bring for users' own computations.
FROM build-cpu AS build-cuda
ARG CUDA=12
RUN /opt/gpugeo/bin/pip install --no-cache-dir "cupy-cuda${CUDA}x==14.*" "cuda-toolkit[cudart,nvrtc]==${CUDA}.*"

FROM python AS runtime
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp gpugeo \
    && install --directory --owner gpugeo --group gpugeo /data \
    && install --directory --mode 1777 /cache
# HOME, and /cache for compiled GPU kernels, have to be writable for whichever user `--user` names.
ENV PATH=/opt/gpugeo/bin:${PATH} HOME=/tmp PYTHONUNBUFFERED=1
LABEL org.opencontainers.image.title="gpugeo" \
      org.opencontainers.image.description="Geolocation of satellite swaths on CPUs and GPUs" \
      org.opencontainers.image.licenses="MIT"
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["gpugeo"]
CMD ["--help"]

FROM runtime AS cuda
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility CUPY_CACHE_DIR=/cache
VOLUME /cache
COPY --from=build-cuda /opt/gpugeo /opt/gpugeo

FROM runtime AS cpu
COPY --from=build-cpu /opt/gpugeo /opt/gpugeo
