# `make` builds the firmware as a library, for: fdirlab run --firmware build/libfirmware.so
# Every .c file in this folder is part of the firmware.

BUILD ?= build
CFLAGS ?= -O2 -g
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wshadow
SOURCES := $(filter-out serial.c,$(sort $(wildcard *.c)))
HEADERS := $(sort $(wildcard *.h))

.PHONY: library clean

library: $(BUILD)/libfirmware.so

$(BUILD)/libfirmware.so: $(SOURCES) $(HEADERS) Makefile
	@mkdir -p $(BUILD)
	$(CC) $(WARNINGS) $(CFLAGS) -shared -fPIC -fvisibility=hidden -o $@ $(SOURCES) $(LDFLAGS) $(LDLIBS)

clean:
	rm -f $(BUILD)/libfirmware.so
