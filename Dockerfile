# Any Debian-based image with Node.js 20.15 or later and npm.
ARG NODE_IMAGE=node:24-slim

FROM ${NODE_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
# Packing builds, and leaves package.json as the one list of what is needed at run time.
RUN npm pack --loglevel=warn --pack-destination /tmp \
 && mkdir /package \
 && tar -xzf /tmp/radish-sim-*.tgz -C /package --strip-components=1 \
 && chmod -R a+rX /package \
 && chmod a+x /package/dist/src/cli/radish-*.js

# For `make test` and `make bench`.
FROM ${NODE_IMAGE} AS dev
RUN apt-get update \
 && apt-get install --yes --no-install-recommends chromium make memcached nutcracker openssl procps redis-sentinel redis-server \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build --chown=1000:1000 /app /app
WORKDIR /app
USER 1000:1000
CMD ["npm", "test"]

FROM ${NODE_IMAGE} AS docs
WORKDIR /app/docs
COPY docs/package.json docs/package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY docs ./
# VitePress keeps its working files there, and `make docs-build` runs it as the host's user.
RUN chmod -R a+rX . && chmod a+w .vitepress
ENV PATH=/app/docs/node_modules/.bin:$PATH
USER 1000:1000
EXPOSE 4000
CMD ["vitepress", "dev", "--host", "0.0.0.0", "--port", "4000"]

# The default target: radish-server, radish-cli and radish-sim.
FROM ${NODE_IMAGE} AS runtime
ENV NODE_ENV=production
WORKDIR /app
COPY --from=dependencies /app/node_modules ./node_modules
COPY --from=build /package ./
RUN for name in radish-server radish-cli radish-sim; do ln -s /app/dist/src/cli/$name.js /usr/local/bin/$name; done \
 && install -d -o 1000 -g 1000 persistence reports
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /app/persistence
EXPOSE 9000
# No shell or npm in between, so SIGTERM reaches the server itself.
ENTRYPOINT []
CMD ["radish-server", "--host", "0.0.0.0"]
