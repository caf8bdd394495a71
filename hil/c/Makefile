# make         builds the firmware as a library:   fdirlab run --firmware build/libfirmware.so
# make elf     builds it as Cortex-M3 machine code:  fdirlab run --firmware build/firmware.elf
#              `make` does this too, if the cross compiler is installed.
# make board   builds it for a Cortex-M3, and starts that in QEMU, which prints the name of its port:
#                                                  fdirlab run --firmware serial:/dev/pts/N
# make board TCP_PORT=4000   puts that port on TCP:  fdirlab run --firmware serial:socket://127.0.0.1:4000
# Every .c file in this folder is part of the firmware.

BUILD ?= build
CFLAGS ?= -O2 -g
BOARD_CC ?= arm-none-eabi-gcc
BOARD_CFLAGS ?= -Os -g -mcpu=cortex-m3 -mthumb
QEMU ?= qemu-system-arm

# Without nodelay=on, TCP holds back most of each reply for 40 ms.
QEMU_TCP := tcp:127.0.0.1:$(TCP_PORT),server=on,wait=off,nodelay=on
QEMU_SERIAL := $(if $(TCP_PORT),$(QEMU_TCP),pty)

WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wshadow
SOURCES := $(filter-out serial.c,$(sort $(wildcard *.c)))
BOARD_SOURCES := $(SOURCES) serial.c $(sort $(wildcard board/*.c))
HEADERS := $(sort $(wildcard *.h))

.PHONY: all library elf board clean

all: library
	@if command -v $(BOARD_CC) >/dev/null; then \
		$(MAKE) --no-print-directory elf || echo "The library is built, but the ELF file is not." >&2; fi

library: $(BUILD)/libfirmware.so

elf: $(BUILD)/firmware.elf

board: $(BUILD)/board.elf
	$(QEMU) -M mps2-an385 -display none -monitor none -serial $(QEMU_SERIAL) -kernel $<

$(BUILD)/libfirmware.so: $(SOURCES) $(HEADERS) Makefile
	@mkdir -p $(BUILD)
	$(CC) $(WARNINGS) $(CFLAGS) -shared -fPIC -fvisibility=hidden -o $@ $(SOURCES) $(LDFLAGS) $(LDLIBS)

# fdirlab calls its functions directly, so it needs no startup code.
$(BUILD)/firmware.elf: $(SOURCES) $(HEADERS) board/string.c board/memory.ld Makefile
	@mkdir -p $(BUILD) && rm -f $@
	$(BOARD_CC) $(WARNINGS) $(BOARD_CFLAGS) -ffreestanding -nostdlib -I. -T board/memory.ld -e fdir_reset \
		-o $@ $(SOURCES) board/string.c -lgcc

# BUILD_ID changes with the sources, so that a campaign is never resumed on other firmware.
$(BUILD)/board.elf: $(BOARD_SOURCES) $(HEADERS) board/memory.ld Makefile
	@mkdir -p $(BUILD)
	$(BOARD_CC) $(WARNINGS) $(BOARD_CFLAGS) -ffreestanding -nostdlib -I. -T board/memory.ld \
		-DBUILD_ID=\"$$(cat $^ | cksum | tr ' ' -)\" -o $@ $(BOARD_SOURCES) -lgcc

clean:
	rm -f $(BUILD)/libfirmware.so $(BUILD)/firmware.elf $(BUILD)/board.elf
