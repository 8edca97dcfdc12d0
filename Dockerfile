# Any Debian image serves, if it has or can install Python 3.11 or later.
ARG BASE=python:3.12-slim
FROM $BASE

# Without libdeflate, sifa unpacks BAM files with zlib, which is slower.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libdeflate0 \
        $(python3 -c 'import ensurepip' 2>/dev/null || echo python3-venv) \
    && rm -r /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY sifa_cli /src/sifa_cli
RUN python3 -m venv /opt/sifa \
    && /opt/sifa/bin/pip install --no-cache-dir /src \
    && rm -r /src
ENV PATH=/opt/sifa/bin:$PATH

# Compile the kernels into the installation's own cache, which any user can read. They are built
# for a whole family of CPUs, because an image seldom runs on the machine that built it.
RUN case "$(uname -m)" in x86_64) cpu=x86-64-v3 ;; *) cpu=generic ;; esac \
    && NUMBA_CPU_NAME="$cpu" NUMBA_CPU_FEATURES="" SIFA_CACHE_DIR=/opt/sifa/share/sifa/cache \
        python -m sifa_cli.cli.warm_up \
    && chmod -R a+rX /opt/sifa/share

RUN useradd --create-home --uid 1000 sifa && install -d -o sifa /data
# Podman makes the working directory the home of a --user whom the image does not know, and caches
# would then land among the data.
ENV HOME=/home/sifa
USER 1000
WORKDIR /data
ENTRYPOINT ["sifa"]
CMD ["--help"]
