/* Everything lies in one RAM, as when a boot loader or a debugger puts it there. */
MEMORY { RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 512K }
SECTIONS {
  .text : { *(.text*) *(.rodata*) *(.srodata*) } > RAM
  .init_array : { PROVIDE_HIDDEN(__init_array_start = .); KEEP(*(SORT(.init_array.*))) KEEP(*(.init_array)) PROVIDE_HIDDEN(__init_array_end = .); } > RAM
  .data : { *(.data*) *(.sdata*) } > RAM
  .bss : { *(.sbss*) *(.bss*) *(COMMON) } > RAM
}
