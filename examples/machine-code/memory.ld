/* The memory of a small microcontroller. `fdirlab flip` needs no vector table and no startup code. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 256K
    RAM (rw)   : ORIGIN = 0x20000000, LENGTH = 64K
}

ENTRY(navigate)

SECTIONS {
    .text : { *(.text*) *(.rodata*) *(.srodata*) } > FLASH
    .data : { *(.data*) *(.sdata*) } > RAM AT > FLASH
    .bss : { *(.sbss*) *(.bss*) *(COMMON) } > RAM
}
