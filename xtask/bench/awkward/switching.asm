* Flips a branch's mask and changes a move's length on each round.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'25000000'
ROUND    NOP   SKIP
         AL    10,=F'1'
SKIP     XI    ROUND+1,X'F0'
         STC   11,MOVE+1
         NI    MOVE+1,31
MOVE     MVC   TO(0),FROM
         BCT   11,ROUND
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
TO       DS    CL32
FROM     DS    CL32
         END
