# make demo: build and run. make test, lint, bench, fuzz: see docs/development.md.
VERSION := 0.1.0
BUILD ?= build
MAKEFLAGS += --no-print-directory
JOBS := -j$(shell nproc)

PACKAGES := libnl-route-3.0 sofia-sip-ua libssl libcrypto sqlite3 libuv yaml-0.1 jansson
# Evaluated late, because the packages may have been installed only a moment ago.
INCLUDES = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES)))
LIBS = $(shell pkg-config --libs $(PACKAGES)) -lfdcore -lfdproto -lcivetweb -lm -pthread
CFLAGS ?= -O2 -g -D_FORTIFY_SOURCE=2 -fstack-protector-strong
WARNINGS := -Wall -Wextra -Werror -Wstrict-prototypes -Wmissing-prototypes -Wshadow \
	-Wno-unused-parameter -Wno-missing-field-initializers
LANGUAGE = -std=gnu11 -D_GNU_SOURCE -DIMSLAB_VERSION='"$(VERSION)"' -I. $(INCLUDES)
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

SOURCES := $(shell find core topo roles web -name '*.c' 2>/dev/null | sort)
OBJECTS := $(SOURCES:%.c=$(BUILD)/obj/%.o)
LIBRARY := $(filter-out %/cli/main.o,$(OBJECTS))

.PHONY: all demo program clean
all:
	@tools/setup build
	@$(MAKE) $(JOBS) program

demo: all
	$(BUILD)/imslab run

program: $(BUILD)/imslab
	@:

$(BUILD)/imslab: $(OBJECTS)
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -Wl,-z,relro,-z,now,--as-needed -o $@ $^ $(LIBS)

$(BUILD)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(CFLAGS) -MMD -MP -c -o $@ $<

clean:
	rm -rf build

-include $(OBJECTS:.o=.d)
