# make demo: build and run. make test, lint, bench, fuzz: see docs/development.md.
# The middle number rises with each release.
VERSION := 0.3.0
BUILD ?= build
MAKEFLAGS += --no-print-directory
JOBS := -j$(shell nproc)

PACKAGES := libnl-route-3.0 sofia-sip-ua libssl libcrypto sqlite3 libuv yaml-0.1 jansson zlib
# Evaluated late, because the packages may have been installed only a moment ago.
INCLUDES = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES)))
LIBS = $(shell pkg-config --libs $(PACKAGES)) -lcivetweb -lfdcore -lfdproto -lm -pthread
# Some compilers define _FORTIFY_SOURCE themselves.
CFLAGS ?= -O2 -g -flto=auto -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2 -fstack-protector-strong
WARNINGS := -Wall -Wextra -Werror -Wstrict-prototypes -Wmissing-prototypes -Wshadow \
	-Wno-unused-parameter -Wno-missing-field-initializers
LANGUAGE = -std=gnu11 -D_GNU_SOURCE -DIMSLAB_VERSION='"$(VERSION)"' -I. $(INCLUDES)
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

SOURCES := $(shell find core topo roles web -name '*.c' 2>/dev/null | sort)
# What a user's scheme may include, and those that it may start from.
SCHEME_HEADERS := $(sort $(shell find core/base core/params roles -name '*.h' ! -name '*private.h') $(wildcard topo/*.h))
ONE_FILE_SCHEMES := $(foreach dir,$(wildcard roles/schemes/*/),$(if $(word 2,$(wildcard $(dir)*)),,$(wildcard $(dir)*.c)))
ASSETS := $(shell ls -v core/experiments/* core/report/*.css core/lab/*.lua topo/scenarios/* docs/labs/* $(addprefix web/pages/*.,html css js svg)) \
	docs/glossary.md docs/sheet.md docs/schemes/scheme.c docs/schemes/careless.c $(ONE_FILE_SCHEMES) $(SCHEME_HEADERS)
# The Scheme view's editor.
CODEMIRROR ?= /usr/share/javascript/codemirror
EDITOR_FILES := $(foreach file,lib/codemirror.js lib/codemirror.css mode/clike/clike.js,web/pages/$(notdir $(file))=$(CODEMIRROR)/$(file))
OBJECTS := $(SOURCES:%.c=$(BUILD)/obj/%.o) $(BUILD)/obj/assets.o
LIBRARY := $(filter-out $(BUILD)/obj/core/cli/%,$(OBJECTS))

TEST_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/unit/*.c) tests/fuzz/targets.c)

.PHONY: all demo program test bench fuzz lint clean
all:
	@tools/setup build
	@$(MAKE) $(JOBS) program

demo: all
	$(BUILD)/imslab run

program: $(BUILD)/imslab
	@:

$(BUILD)/imslab: $(OBJECTS)
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -rdynamic -Wl,-z,relro,-z,now,--as-needed -o $@ $^ $(LIBS)

$(BUILD)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(CFLAGS) -MMD -MP -c -o $@ $<

# The folders are prerequisites so that a removed file is noticed.
HASHED := $(SOURCES) $(shell find core topo roles web -name '*.h' | LC_ALL=C sort) $(ASSETS)
$(BUILD)/obj/assets.o: $(HASHED) $(sort $(dir $(HASHED))) tools/embed
	@mkdir -p $(@D)
	@tools/embed "$$(sha256sum $(sort $(HASHED)) | sha256sum | cut -c1-16)" $(ASSETS) $(EDITOR_FILES) | $(CC) $(LANGUAGE) -x c -c -o $@ -

# Tests use a second build, with ASan and UBSan.
test: all node_modules/.package-lock.json
	@tools/setup test
	@$(MAKE) $(JOBS) BUILD=build/san CFLAGS='$(SANITIZE)' program build/san/unit
	build/san/unit 2>build/unit.log || { tail -n 60 build/unit.log; exit 1; }
	@grep PASSED build/unit.log
	IMSLAB=$(CURDIR)/build/san/imslab /usr/bin/python3 -m pytest -n 3 --dist loadfile

$(BUILD)/unit: $(LIBRARY) $(TEST_OBJECTS)
	@$(CC) $(CFLAGS) -o $@ $^ $(LIBS) -lcmocka -losmogsm -losmocore

bench: all
	@tools/setup test bench
	@$(MAKE) $(JOBS) $(BUILD)/probe
	PYTHONPATH=tests /usr/bin/python3 tests/bench/main.py $(ONLY)

$(BUILD)/probe: $(LIBRARY) $(BUILD)/obj/tests/bench/probe.o
	@$(CC) $(CFLAGS) -o $@ $^ $(LIBS)

FUZZ_SECONDS ?= 30
fuzz:
	@tools/setup build fuzz
	@$(MAKE) $(JOBS) BUILD=build/fuzz CC=clang CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link' build/fuzz/fuzzer
	cd build/fuzz && for target in $$(./fuzzer); do echo "fuzz $$target"; \
		FUZZ_TARGET=$$target ./fuzzer -max_total_time=$(FUZZ_SECONDS) -timeout=10 $$target 2>$$target.log || \
		{ tail -40 $$target.log; exit 1; }; done

$(BUILD)/fuzzer: $(LIBRARY) $(BUILD)/obj/tests/fuzz/targets.o $(BUILD)/obj/tests/fuzz/libfuzzer.o
	@$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LIBS)

C_FILES = $(shell find core topo roles web tests -name '*.[ch]')
node_modules/.package-lock.json: package-lock.json
	@command -v npm >/dev/null || tools/setup npm
	npm ci --no-audit --no-fund

lint: node_modules/.package-lock.json
	@tools/setup build test lint
	@clang-format --dry-run -Werror $(C_FILES)
	@$(MAKE) -s $(JOBS) $(patsubst %.c,build/tidy/%.ok,$(filter %.c,$(C_FILES)))
	npx --no prettier -- --check --log-level warn web/pages/*.js web/pages/*.ts eslint.config.js
	npx --no eslint .
	npx --no tsc -- -p .
	tools/layers
	/usr/bin/python3 -m flake8 . tools/layers
	shellcheck .ci/run $(shell grep -rlE '^#!/bin/(ba)?sh|^# shellcheck' tools images tests/bench topo/scenarios)

build/tidy/%.ok: %.c .clang-tidy $(filter %.h,$(C_FILES))
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(LANGUAGE) $(WARNINGS) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

clean:
	rm -rf build

include images/images.mk
-include $(OBJECTS:.o=.d) $(TEST_OBJECTS:.o=.d)
