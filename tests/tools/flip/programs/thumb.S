/* IT blocks of both kinds, flags, multi-word loads, a loop, sub-word accesses and a table branch. */
    .syntax unified
    .thumb
    .data
    .type in, %object
in: .word 0x80000003, 0xfffe0105
    .size in, 8
    .bss
    .type out, %object
out: .space 8
    .size out, 8
    .text
    .global task
    .type task, %function
task:
    push {r4, lr}
    ldr r4, =in
    ldm r4, {r0, r1}
    movs r2, #2
1:  cmp r2, #1
    itete gt
    ldrbgt r3, [r4, #4]
    ldrshle r3, [r4, #6]
    addgt r0, r0, r3
    strble r3, [r4, #1]
    adcs r1, r1, r0
    it cs
    cmpcs r1, r3
    it mi
    movmi r0, #7
    subs r2, #1
    bne 1b
    tbb [pc, r2]
    .byte 2, 1
    movs r0, #0
    ldrd r2, r3, [r4]
    ldr r4, =out
    umlal r0, r1, r2, r3
    strh r1, [r4, #4]
    str r0, [r4]
    pop {r4, pc}
    .ltorg
    .size task, . - task
