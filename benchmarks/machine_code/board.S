/* Calls `task` on QEMU's MPS2 boards. Every fault ends in `on_trap`. */
    .syntax unified
    .thumb
    .section .vectors, "a"
    .word 0x20400000, on_reset
    .rept 14
    .word on_trap
    .endr

    .text
    .global on_reset
    .thumb_func
on_reset:                       /* gdb puts in r11 whether to use the MPU. */
    movs r2, #0
    ldr r0, =bss_start
    ldr r1, =bss_end
    bl clear
    ldr r0, =0x20400000 - 1024
    ldr r1, =0x20400000
    bl clear
    ldr r0, =0xE000ED88         /* The FPU, if there is one. */
    ldr r1, =0xF00000
    str r1, [r0]
    ldr r0, =0xE000ED9C
    adr r1, regions
    ldm r1, {r2-r9}
    stm r0, {r2-r9}
    str r11, [r0, #-8]
    ldr r0, =0x20400000 - 64
    ldm r0, {r0-r12}
    msr apsr_nzcvq, r0
    ldr lr, =on_return
    b task
    .thumb_func
clear:
    cmp r0, r1
    it hs
    bxhs lr
    strb r2, [r0], #1
    b clear
    .thumb_func
on_trap:
    b .

/* The memory map that fdirlab assumes: 4 MB to read, 4 MB to write, a page of code, and the caller. */
    .balign 4
regions:
    .word 0x00000010, 0x1600002B, 0x20000011, 0x1300002B, 0x00000012, 0x06000017, 0x003FF013, 0x06000009
    .ltorg

    .section .caller, "ax"
    .thumb_func
on_return:
    b .
    .fill 15, 2, 0xDEDE
