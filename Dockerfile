FROM python:3.12-slim

# It unpacks BAM files about three times as fast as zlib.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libdeflate0 \
    && rm -r /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY sifa_cli /src/sifa_cli
RUN python -m venv /opt/sifa \
    && /opt/sifa/bin/pip install --no-cache-dir /src \
    && rm -r /src
ENV PATH=/opt/sifa/bin:$PATH

# Compile the kernels into the installation's own cache, which any user can read. They are built
# for a whole family of CPUs, because an image seldom runs on the machine that built it.
RUN case "$(uname -m)" in x86_64) cpu=x86-64-v3 ;; *) cpu=generic ;; esac \
    && export NUMBA_CPU_NAME="$cpu" NUMBA_CPU_FEATURES="" \
    && export SIFA_CACHE_DIR=/opt/sifa/share/sifa/cache \
    && work="$(mktemp -d)" \
    && sifa simulate -o "$work" -k 3 --loci 200 --matched-normal \
    && sifa pipeline "$work/counts.tsv" -w "$work/default" \
    && printf 'sample_id,site\nsample1,a\nsample2,b\n' > "$work/sites.csv" \
    && sifa pipeline "$work/counts.tsv" -w "$work/default" --metadata "$work/sites.csv" \
    && sifa pipeline "$work/counts.tsv" -w "$work/paper" -k 3 -c paper \
    && sifa simulate -o "$work" -k 3 --loci 200 --genome doubled --calls integer --separate-calling \
    && sifa pipeline "$work/counts.tsv" -w "$work/calls" \
    && printf '@SQ\tSN:1\tLN:99\nr\t0\t1\t1\t60\t3M\t*\t0\t0\tACG\tIII\n' > "$work/reads.sam" \
    && python -c 'import pysam, sys; pysam.sort("--write-index", "-o", *sys.argv[1:])' \
        "$work/reads.bam" "$work/reads.sam" \
    && printf 'chrom,pos,ref,alt\n1,2,T,C\n' > "$work/mutations.csv" \
    && sifa count "$work/mutations.csv" "$work/reads.bam" -o "$work/counted.tsv" \
    && rm -r "$work" \
    && chmod -R a+rX /opt/sifa/share

RUN useradd --create-home --uid 1000 sifa && install -d -o sifa /data
USER 1000
WORKDIR /data
ENTRYPOINT ["sifa"]
CMD ["--help"]
