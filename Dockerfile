FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/dcsblocks \
    && /opt/dcsblocks/bin/pip install --no-cache-dir --constraint /src/constraints.txt /src

FROM python:3.11-slim
COPY --from=build /opt/dcsblocks /opt/dcsblocks
COPY deploy/example /srv/dcsblocks
RUN useradd --uid 10001 --user-group --home-dir /var/lib/dcsblocks --shell /usr/sbin/nologin dcsblocks \
    && install -d -m 700 -o dcsblocks -g dcsblocks /var/lib/dcsblocks /var/cache/dcsblocks
# numba keys its cache on the CPU. Code for the generic one is found on any machine of the architecture.
ENV PATH=/opt/dcsblocks/bin:$PATH \
    HOME=/var/lib/dcsblocks \
    NUMBA_CACHE_DIR=/var/cache/dcsblocks \
    NUMBA_CPU_NAME=generic
USER 10001:10001
WORKDIR /srv/dcsblocks
# Every block type, and then the loop that runs them.
RUN python -m dcsblocks.engine.precompile
RUN python -c "import dcsblocks; dcsblocks.Controller.from_file('controller.yaml').scan()"
# numba ignores a cache that it cannot write to, so on a read-only root the cache must be a volume too.
VOLUME ["/var/lib/dcsblocks", "/var/cache/dcsblocks"]
EXPOSE 4840
HEALTHCHECK --interval=10s --timeout=10s --start-period=2m --retries=3 \
    CMD ["dcsblocks", "health", "--state", "/var/lib/dcsblocks"]
CMD ["dcsblocks", "run", "controller.yaml", "--state", "/var/lib/dcsblocks", "--log", "json"]
