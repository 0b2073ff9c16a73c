# From the repository's root: docker build --file deploy/Dockerfile --tag tickdex .

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/tickdex
# The lock file also lists the tools for development. As a constraint, it only fixes versions.
RUN /opt/tickdex/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/tickdex /opt/tickdex
RUN install --directory --owner 10001 --group 10001 /var/lib/tickdex
ENV PATH=/opt/tickdex/bin:$PATH
USER 10001:10001
# The embedded broker, if it is used, stores in tickdex-data/ here.
WORKDIR /var/lib/tickdex
VOLUME /var/lib/tickdex
EXPOSE 8600
HEALTHCHECK --interval=10s --start-period=5m CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8600', timeout=5); c.request('GET', '/readyz'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)"]
ENTRYPOINT ["tickdex"]
CMD ["run", "--http", "0.0.0.0:8600"]
