# From the top of the checkout: docker build --file deploy/Dockerfile --tag tickcurve:0.1.0 .

# The Python for which constraints.txt is made.
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY core core
COPY streamer streamer
RUN python -m venv /opt/tickcurve \
    && /opt/tickcurve/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/tickcurve /opt/tickcurve
# The user is in the password file, because libraries look up its name and its home.
RUN useradd --uid 10001 --no-create-home --home-dir /tmp --shell /usr/sbin/nologin tickcurve
# A port can be published only if it listens on the container's own address.
ENV PATH=/opt/tickcurve/bin:$PATH \
    TICKCURVE_HTTP=0.0.0.0:9464
# A number, so that Kubernetes can tell that it is not root.
USER 10001
EXPOSE 9464
# Unlike urllib, http.client ignores the proxy variables that Docker may pass in.
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s CMD ["python", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1:9464'); c.request('GET', '/healthz'); \
    raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["tickcurve"]
CMD ["serve"]
