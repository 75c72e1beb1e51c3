* Starts each channel program of a table in turn, and notes how it ended.
* An entry: device (2 bytes), condition code (1), spare (1), CAW (4), CSW (8).
DRIVER   CSECT
         USING DRIVER,0
         DC    X'00000000',A(FIRST)    Restart new PSW
         ORG   DRIVER+120
         DC    X'00000000',A(ENDED)    I/O new PSW
         ORG   DRIVER+512
TABLE    DC    A(4096)                 It ends with device 0
         DS    0D
WAITING  DC    X'FE02000000000000'
FINISHED DC    X'0002000000000000'
*
FIRST    L     1,TABLE
NEXT     LH    2,0(,1)
         LTR   2,2
         BNZ   START
         LPSW  FINISHED
START    MVC   72(4),4(1)
         SIO   0(2)
         BALR  3,0
         STCM  3,8,2(1)
         BNZ   ADVANCE
         LPSW  WAITING
ENDED    MVC   8(8,1),64
ADVANCE  LA    1,16(,1)
         B     NEXT
         END
