# Builds firmware.elf and its linker map. It uses the floating-point unit only if the model has floats.
CC = arm-none-eabi-gcc
CFLAGS ?= -O3 -flto
HAS_FLOATS = $(shell grep 'SPIKELET_FLOATS 1' spikelet_model.h | cut -c2-)
FLOATS ?= $(if $(HAS_FLOATS),-mfloat-abi=hard -mfpu=fpv4-sp-d16,-mfloat-abi=soft)
TARGET = -mcpu=cortex-m4 -mthumb $(FLOATS) -ffp-contract=off -ffunction-sections -fdata-sections
WARNINGS = -std=gnu11 -Wall -Wextra
LINK = -nostartfiles --specs=nano.specs -T link.ld -Wl,--gc-sections -Wl,-Map=firmware.map
QEMU = qemu-system-arm -M mps2-an386 -display none -monitor none -no-reboot \
	-chardev stdio,id=line,signal=off -serial chardev:line

SOURCES = board.c startup.c $(wildcard spikelet*.c)

firmware.elf: $(SOURCES) $(wildcard *.h) link.ld
	$(CC) $(TARGET) $(WARNINGS) $(CFLAGS) $(LINK) $(SOURCES) -o $@

test: firmware.elf
	$(QEMU) -kernel $< < self-test.in | cmp - self-test.out
	@echo "Self-test passed."

# What the second UART sends during the self-test, for `spikelet gateway`.
frames.bin: firmware.elf
	$(QEMU) -serial file:$@ -kernel $< < self-test.in | cmp - self-test.out

clean:
	rm -f firmware.elf firmware.map frames.bin

.PHONY: test clean
