* What Rust cannot say for itself.
*
* fn s370_registers(registers: *mut Registers)
REGISTERS CSECT
         ENTRY s370_registers
s370_registers LA 1,0(,14)
         BCTR  1,0
         BCTR  1,0                 the caller's BALR
         ST    1,0(,2)
         ST    11,4(,2)
         ST    13,8(,2)
         XC    12(4,2),12(2)       the call has replaced the caller's R14
         BR    14
*
* fn s370_compare_and_swap(word, old, new) -> what the word was
SWAP     CSECT
         ENTRY s370_compare_and_swap
s370_compare_and_swap CS 3,4,0(2)
         LR    2,3
         BR    14
         END
