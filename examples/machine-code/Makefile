# make   builds build/plain.elf and build/hardened.elf for a Cortex-M3. For RISC-V:
# make clean all TARGET_CC=riscv64-unknown-elf-gcc TARGET='-march=rv32imac -mabi=ilp32'

BUILD ?= build
TARGET_CC ?= arm-none-eabi-gcc
TARGET ?= -mcpu=cortex-m3 -mthumb
CFLAGS ?= -O2 -g

.PHONY: all clean

all: $(BUILD)/plain.elf $(BUILD)/hardened.elf

$(BUILD)/%.elf: %.c task.h memory.ld Makefile
	@mkdir -p $(BUILD)
	$(TARGET_CC) $(TARGET) -std=c99 -Wall -Wextra $(CFLAGS) -ffreestanding -nostdlib -T memory.ld -o $@ $< -lgcc

clean:
	rm -f $(BUILD)/plain.elf $(BUILD)/hardened.elf
