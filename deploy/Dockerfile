# From the repository's root: docker build -f deploy/Dockerfile -t codaflow .
FROM python:3.11-slim

COPY pyproject.toml requirements.txt README.md LICENSE /source/
COPY codaflow /source/codaflow
RUN pip install --no-cache-dir --compile --constraint /source/requirements.txt "/source[dask,s3]" \
    && useradd --create-home --uid 1000 codaflow

USER codaflow
WORKDIR /project
EXPOSE 4200
ENTRYPOINT ["codaflow"]
# Refuses to start unless PREFECT_SERVER_API_AUTH_STRING is set.
CMD ["serve", "--host", "0.0.0.0"]
