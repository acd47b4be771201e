# The image that every party runs. It holds the code, and no data or key.
# BASE_IMAGE needs Python 3.11 or later as `python3`, with venv.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
ENV PATH=/opt/gridveil/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /build
# A folder wheels/ beside this file takes the place of the package index. The brackets make it optional.
COPY pyproject.toml wheel[s] ./
RUN python3 -m venv /opt/gridveil \
    && if ls ./*.whl >/dev/null 2>&1; then \
        printf '[global]\nno-index = true\nfind-links = /build\n' >/opt/gridveil/pip.conf; \
    fi \
    && python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >needs.txt \
    && pip install --requirement needs.txt
COPY . source
RUN pip install --no-deps ./source && rm -f /opt/gridveil/pip.conf

FROM ${BASE_IMAGE}
COPY --from=build /opt/gridveil /opt/gridveil
# A new volume takes on the owner of the folder that it covers.
RUN install -d -o 10001 -g 10001 -m 700 /keys /roster /results
ENV PATH=/opt/gridveil/bin:$PATH HOME=/tmp PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["gridveil"]
CMD ["--help"]
