# scripts/native.mk and scripts/docker.mk each define the verbs that these recipes call.
NODE_IS_RECENT := $(shell node --version 2>/dev/null | awk -F'[v.]' '$$2 > 20 || ($$2 == 20 && $$3 >= 15)')
RUNTIME ?= $(if $(NODE_IS_RECENT),native,docker)
ifeq ($(wildcard scripts/$(RUNTIME).mk),)
$(error RUNTIME is native or docker, not "$(RUNTIME)")
endif
include scripts/$(RUNTIME).mk

# In `make server simload ARGS=...` the flags are the simulator's, and the server would refuse them.
SERVER_ARGS = $(if $(filter client simulator simload simrun simclean record replay sweep sim gate test bench,$(MAKECMDGOALS)),,$(ARGS))
ARGS_NAME_A_SERVER = $(filter --host% --port% --url% --embedded -p --target%,$(ARGS))
SERVER_IF_NEEDED = $(if $(ARGS_NAME_A_SERVER),,ensure-server)
ADDRESS = $(if $(ARGS_NAME_A_SERVER),,$(server_address))
CLIENT_STEPS = --vary clients=1,10,50
save = $(foreach format,$2,--out reports/$1.$(format))

.DEFAULT_GOAL := help
.PHONY: $(shell awk -F: '/^[a-z-]+:/ { print $$1 }' Makefile scripts/$(RUNTIME).mk)
.DELETE_ON_ERROR:
.NOTPARALLEL:
$(VERBOSE).SILENT:

##@ Simulator
simulator: programs reports-folder ## Load and run with 50 clients; save reports/simulator.json and .html
	$(call sim,loadrun --num-clients 50 $(ADDRESS) $(call save,simulator,json html) $(ARGS))
simload: programs reports-folder $(SERVER_IF_NEEDED) ## Create the keys, starting the server if needed
	$(call sim,load $(ADDRESS) $(ARGS))
simrun: programs reports-folder $(SERVER_IF_NEEDED) ## Run the mix on those keys, starting the server if needed
	$(call sim,run $(ADDRESS) $(ARGS))
simclean: programs reports-folder $(SERVER_IF_NEEDED) ## Delete the simulator's keys, and no others
	$(call sim,clean $(ADDRESS) $(ARGS))
record: programs reports-folder $(SERVER_IF_NEEDED) ## Save the server's traffic as reports/traffic.txt until Ctrl+C
	$(call sim,record $(ADDRESS) --out reports/traffic.txt $(ARGS))
replay: programs reports-folder ## Send reports/traffic.txt again; save reports/replay.json and .html
	$(call sim,replay reports/traffic.txt --key-prefix replay: --clean $(ADDRESS) $(call save,replay,json html) $(ARGS))
sweep: programs reports-folder ## Run with 1, 10 and 50 clients, or as ARGS vary; save reports/sweep.json and .html
	$(call sim,sweep $(if $(filter --vary%,$(ARGS)),,$(CLIENT_STEPS)) $(ADDRESS) $(call save,sweep,json html) $(ARGS))
sim: programs reports-folder ## Run any command of radish-sim, as in ARGS="clone reports/traffic.txt"
	$(call sim,$(ARGS))
gate: programs reports-folder ## Run the ci-gate scenario; save reports/gate.json, .html, .md and .xml
	$(call sim,loadrun --embedded --scenario ci-gate $(call save,gate,json html md xml) $(ARGS))

##@ Server
server: programs ## Start the server in the background
	$(call start,server,$(SERVER_ARGS))
server-logs: runtime ## Show the server's log
	$(call logs,server)
server-stop: runtime ## Stop the server; the data stays
	$(call stop,server)
client: programs $(SERVER_IF_NEEDED) ## Open a prompt, starting the server if needed
	$(call cli,$(ADDRESS) $(ARGS))

##@ Documentation
docs: docs-tools ## Serve the docs at http://localhost:4000 until Ctrl+C
	$(serve_docs)
docs-bg: docs-tools ## Serve the docs in the background
	$(call start,docs,$(ARGS))
docs-logs: runtime ## Show the log of the docs site
	$(call logs,docs)
docs-stop: runtime ## Stop the docs site
	$(call stop,docs)
docs-build: docs-tools ## Build the site into docs/.vitepress/dist; a dead link fails it
	$(build_docs)

##@ Development
build: programs ## Install and build what is missing or out of date
	echo 'The programs are up to date.'
rebuild: runtime ## Build again from nothing
	$(rebuild)
test: dev-tools ## Lint, build and run the tests
	$(call npm,test -- $(ARGS))
bench: programs dev-tools ## Run the benchmarks
	$(call npm,run bench -- $(ARGS))

##@ Everything
ps: runtime ## List what is running
	$(list)
logs: runtime ## Show every log
	$(call logs)
down: runtime ## Stop everything; the data stays
	$(stop_all)
clean: down ## Stop everything and WIPE the server's data
	$(wipe)
help: ## Show this list
	echo 'make TARGET... [ARGS="flags"] [PORT=9000] [DOCS_PORT=4000] [RUNTIME=native|docker, now $(RUNTIME)]'
	awk -F':.*## ' '/^##@/ { print "\n" substr($$0, 5) } /^[a-z-]+:.*## / { printf "  %-12s %s\n", $$1, $$2 }' Makefile

reports-folder:
	mkdir -p reports
