* Calls a routine whose save area and print line each lie across two pages.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'10000000'
         LM    8,9,=A(AREA+4095,AREA+4095+4096)
         N     8,=F'-4096'
         N     9,=F'-4096'
         SH    8,=H'32'
         SH    9,=H'60'
ROUND    BAL   14,ROUTINE
         AL    10,56(,9)
         BCT   11,ROUND
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
ROUTINE  STM   14,12,12(8)
         MVI   0(9),C' '
         MVC   1(132,9),0(9)
         MVC   50(12,9),OUT
         ST    11,56(,9)
         LM    14,12,12(8)
         BR    14
AREA     DS    3XL4096
         END
