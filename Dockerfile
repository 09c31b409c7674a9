FROM debian:bookworm-slim

# Pinned to their upstream versions: Debian withdraws a revision when it issues a security fix.
# The compilers serve only a CUTEst installation mounted from the host.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        'python3=3.11.2-*' 'python3-venv=3.11.2-*' 'python3-dev=3.11.2-*' \
        'gcc=4:12.2.0-*' 'gfortran=4:12.2.0-*' \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md scripts/constraints.txt /source/
COPY boundbench /source/boundbench
RUN python3 -m venv /opt/boundbench \
    && PIP_CONSTRAINT=/source/constraints.txt \
        /opt/boundbench/bin/pip install --no-cache-dir '/source[dask]' \
    && rm -rf /source \
    && install --directory --mode 1777 /out /cache
COPY scripts/docker-entrypoint /usr/local/bin/

ENV PATH=/opt/boundbench/bin:$PATH \
    BOUNDBENCH_CACHE=/cache \
    MPLCONFIGDIR=/tmp/matplotlib \
    HOME=/tmp \
    LANG=C.UTF-8
WORKDIR /out
ENTRYPOINT ["/bin/sh", "/usr/local/bin/docker-entrypoint"]
