ENTRY(on_reset)

SECTIONS {
    .text 0x80000000 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.srodata*) }
    ASSERT(. <= 0x80001000, "only the first page may be executed")
    .caller 0x803FF000 : { KEEP(*(.caller)) }
    . = 0x80400000;
    .data : { *(.data*) *(.sdata*) }
    .bss : { bss_start = .; *(.sbss*) *(.bss*) *(COMMON) bss_end = .; }
}
