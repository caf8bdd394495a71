ENTRY(on_reset)

SECTIONS {
    .text 0 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    ASSERT(. <= 0x1000, "the MPU lets only the first page execute")
    .caller 0x3FF000 : { KEEP(*(.caller)) }
    . = 0x20000000;
    .data : { *(.data*) }
    .bss : { bss_start = .; *(.bss*) *(COMMON) bss_end = .; }
}
