# Two images, which hold the code and no data or key:
#   the default      the whole of gridveil, for the operator
#   --target agent   only what `gridveil agent` needs
# BASE_IMAGE needs Python 3.11 or later as `python3`, with venv.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS empty-venv
ARG NOT_FOR_AGENTS="clarabel cloudpickle cvxpy jinja2 matplotlib plotly pyyaml scipy"
ENV PATH=/opt/gridveil/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_CONFIG_FILE=/build/pip.conf
WORKDIR /build
# A folder wheels/ beside this file takes the place of the package index. The brackets make it optional.
COPY pyproject.toml wheel[s] ./
RUN python3 -m venv /opt/gridveil \
    && if ls ./*.whl >/dev/null 2>&1; then printf '[global]\nno-index = true\nfind-links = /build\n' >pip.conf; fi \
    && python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >all.txt \
    && grep -Eiv "^($(echo $NOT_FOR_AGENTS | tr ' ' '|'))([^a-z0-9_-]|$)" all.txt >agent.txt

# With a C compiler the agents answer faster. Where none can be had, they answer in pure Python.
FROM empty-venv AS wheel
RUN command -v cc || test -e pip.conf \
    || (apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev) \
    || echo "no C compiler: building without the extension"
COPY . source
RUN pip wheel --no-deps --wheel-dir /built ./source

FROM empty-venv AS agent-needs
RUN pip install --requirement agent.txt

FROM agent-needs AS agent-venv
COPY --from=wheel /built /built
RUN pip install --no-deps /built/*.whl && pip uninstall --yes setuptools pip

FROM ${BASE_IMAGE} AS party
# A new volume takes on the owner of the folder that it covers.
RUN install -d -o 10001 -g 10001 -m 700 /keys /roster /results
ENV PATH=/opt/gridveil/bin:$PATH HOME=/tmp PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["gridveil"]
CMD ["--help"]

FROM party AS agent
COPY --from=agent-venv /opt/gridveil /opt/gridveil

FROM agent-needs AS whole-venv
RUN pip install --requirement all.txt
COPY --from=wheel /built /built
# Compose files written by gridveil 0.1.0 call two modules of a package `launch`. With no __init__.py, it hides no
# launch.py of the user's.
RUN pip install --no-deps /built/*.whl \
    && cd /opt/gridveil/lib/python3*/site-packages && mkdir -p launch/deploy \
    && old='import sys\nfrom gridveil.cli.main import main\nsys.exit(main(["%s", *sys.argv[1:]]))\n' \
    && printf "$old" compose-party >launch/deploy/start_party.py \
    && printf "$old" compose-folders >launch/deploy/result_folders.py

FROM party
COPY --from=whole-venv /opt/gridveil /opt/gridveil
