# The Makefile's verbs, with the Node.js of this machine.
# Programs are started with `exec node`: through npm, one Ctrl+C would reach them twice.

SERVICES = node scripts/services.mjs
INSTALL = npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error >/dev/null
VITEPRESS = exec node docs/node_modules/vitepress/bin/vitepress.js
BUILT = dist/src/cli/radish-sim.js
DOCS_PORT ?= 4000

port_flag_server = $(if $(PORT),--port $(PORT))
port_flag_docs = --host 127.0.0.1 --port $(DOCS_PORT) --strictPort

sim = exec node dist/src/cli/radish-sim.js $1
cli = exec node dist/src/cli/radish-cli.js $1
npm = npm $1
server_address = $(shell $(SERVICES) address '$(PORT)')
start = $(SERVICES) start $1 $(port_flag_$1) $2
stop = $(SERVICES) stop $1
logs = exec $(SERVICES) logs $1
list = $(SERVICES) list
stop_all = $(SERVICES) stop
wipe = $(SERVICES) wipe
rebuild = rm -rf dist && $(MAKE) --no-print-directory build
serve_docs = $(VITEPRESS) dev docs $(port_flag_docs) $(ARGS)
build_docs = $(VITEPRESS) build docs $(ARGS)

runtime:
	$(if $(NODE_IS_RECENT),:,$(error RUNTIME=native needs Node.js 20.15 or later on the PATH))
programs: $(BUILT)
dev-tools: node_modules/.package-lock.json
docs-tools: docs/node_modules/.package-lock.json
ensure-server: programs
	$(SERVICES) ensure-server '$(PORT)'

# Folders are listed too, because deleting a source changes only its folder. The chmod keeps an `npm link` working.
$(BUILT): node_modules/.package-lock.json tsconfig.json scripts/bundle.mjs $(shell find src registry -type d -o -name '*.ts')
	echo 'Building...' >&2
	npm run --silent build >&2
	chmod +x dist/src/cli/radish-*.js
	touch $@

node_modules/.package-lock.json: package-lock.json | runtime
	echo 'Installing dependencies...' >&2
	$(INSTALL)
	touch $@

docs/node_modules/.package-lock.json: docs/package-lock.json | runtime
	echo 'Installing the docs tools...' >&2
	cd docs && $(INSTALL)
	touch $@
