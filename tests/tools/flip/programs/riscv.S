/* Long and compressed instructions, a call, a loop, sub-word accesses and an atomic one. */
    .data
    .type in, %object
in: .word 0x80000003, 0xfffe0105
    .size in, 8
    .bss
    .balign 4
    .type out, %object
out: .space 8
    .size out, 8
    .text
    .global task
    .type task, %function
task:
    addi sp, sp, -16
    sw ra, 12(sp)
    la a3, in
    lw a0, 0(a3)
    li a2, 2
1:  lbu a1, 4(a3)
    lh a4, 6(a3)
    sb a0, 5(a3)
    jal mix
    addi a2, a2, -1
    bnez a2, 1b
    la a5, out
    amoadd.w a1, a0, (a3)
    sw a0, 0(a5)
    sh a1, 4(a5)
    lw ra, 12(sp)
    addi sp, sp, 16
    ret
mix:
    sltu a4, a1, a4
    mul a0, a0, a1
    add a0, a0, a4
    ret
    .size task, . - task
