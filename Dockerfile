FROM python:3.11.14-slim-bookworm

# KubeRay's health probes call wget. Debian keeps one version of it, so none can be pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 shoplab \
    && install --directory --owner shoplab --group shoplab /store

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[cpsat]"

ENV SHOPLAB_STORE=/store \
    SHOPLAB_CACHE=/home/shoplab/cache \
    RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=disabled://none

USER 1000
WORKDIR /home/shoplab
# With that file in its home, a head that `ray start` runs asks no cloud metadata service.
RUN echo "{}" > ray_bootstrap_config.yaml \
    && shoplab compile

VOLUME /store
CMD ["shoplab", "--help"]
