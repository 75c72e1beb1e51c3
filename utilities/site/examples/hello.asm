* The least that a program needs. Run it with ASM HELLO.S
HELLO    CSECT
         SAVE  (14,12)            keep the caller's registers
         LR    12,15              R15 has our address
         USING HELLO,12
         WTO   'Hello, world'
         RETURN (14,12),RC=0
         END
