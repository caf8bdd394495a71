/* Calls `task` on QEMU's RISC-V virt board. Every fault ends in `on_trap`. */
    .option arch, +zicsr
    .section .vectors, "ax"
    .global on_reset
on_reset:
    la t0, on_trap
    csrw mtvec, t0
    la a0, bss_start
    la a1, bss_end
    jal clear
    li a0, 0x80800000 - 1024
    li a1, 0x80800000
    jal clear

/* The memory map that fdirlab assumes, as locked regions that bind machine mode too:
   a page of code, the caller, 4 MB to read, 4 MB to write, and nothing else. */
    .macro region number, start, size
    li t0, (\start + \size / 2 - 1) >> 2
    csrw pmpaddr\number, t0
    .endm
    region 0, 0x80000000, 0x1000
    region 1, 0x803FF000, 0x1000
    region 2, 0x80000000, 0x400000
    region 3, 0x80400000, 0x400000
    li t0, -1
    csrw pmpaddr4, t0
    li t0, 0x9B999D9D
    csrw pmpcfg0, t0
    li t0, 0x98
    csrw pmpcfg1, t0

    .irp number, 3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    li x\number, 0
    .endr
    li sp, 0x80800000
    la ra, on_return
    j task
clear:
    bgeu a0, a1, 1f
    sb zero, (a0)
    addi a0, a0, 1
    j clear
1:  ret

    .section .caller, "ax"
    .option norvc
on_return:
    j .
    .fill 15, 4, 0
on_trap:
    j .
