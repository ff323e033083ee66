# The Makefile's verbs, with Docker Compose.

COMPOSE ?= docker compose
EVERY_SERVICE = $(COMPOSE) --profile client --profile simulator --profile docs --profile dev
# ensure-server starts the server instead of Compose, which would replace one that was started with other flags.
RUN = $(COMPOSE) run --rm --no-deps

# docker-compose.yml reads these.
export RADISH_PORT ?= $(PORT)
export RADISH_DOCS_PORT ?= $(DOCS_PORT)
export RADISH_RUN_AS ?= $(shell id -u):$(shell id -g)
export RADISH_SERVER_ARGS ?= $(if $(filter server,$(MAKECMDGOALS)),$(SERVER_ARGS))
export RADISH_DOCS_ARGS ?= $(if $(filter docs docs-bg,$(MAKECMDGOALS)),$(ARGS))

sim = $(RUN) radish-simulator radish-sim $1
cli = $(RUN) radish-client radish-cli $1
npm = $(RUN) radish-dev npm $1
server_address = $$(test -z "$$($(COMPOSE) ps --quiet radish-server)" || echo --host radish-server)
start = $(COMPOSE) up --detach --wait radish-$1
stop = $(COMPOSE) stop radish-$1
logs = follow=; test ! -t 1 || follow=--follow; $(EVERY_SERVICE) logs --tail 200 $$follow $(if $1,radish-$1)
list = $(EVERY_SERVICE) ps
stop_all = $(EVERY_SERVICE) down
wipe = $(EVERY_SERVICE) down --volumes
rebuild = $(COMPOSE) build --no-cache radish-server
serve_docs = $(COMPOSE) up radish-docs
build_docs = mkdir -p docs/.vitepress/dist && $(RUN) --user $(RADISH_RUN_AS) \
	--volume "$(CURDIR)/docs/.vitepress/dist:/app/docs/.vitepress/dist" radish-docs vitepress build $(ARGS)

runtime:
	$(COMPOSE) version >/dev/null 2>&1 || { \
		echo '"$(COMPOSE)" does not run. Install Docker with Compose 2, or Node.js 20.15 or later for RUNTIME=native.' >&2; \
		exit 1; }
programs: runtime
	$(COMPOSE) build --quiet radish-server
dev-tools: runtime
	$(COMPOSE) build --quiet radish-dev
docs-tools: runtime
	$(COMPOSE) build --quiet radish-docs
ensure-server: programs
	$(COMPOSE) up --detach --wait --no-recreate radish-server
