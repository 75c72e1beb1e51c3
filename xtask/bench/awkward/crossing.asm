* Moves and combines records that lie across the boundaries of blocks and pages.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'15000'
ROUND    LM    2,3,=A(FROM,TO+7)
         LA    4,400
RECORD   STC   11,0(,2)
         MVC   0(250,3),0(2)
         XC    0(200,2),1(3)
         MVI   100(3),C' '
         MVC   101(132,3),100(3)
         AL    10,0(,3)
         LA    2,250(,2)
         LA    3,250(,3)
         BCT   4,RECORD
         BCT   11,ROUND
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
FROM     DC    401XL250'1234'
TO       DS    401XL250
         END
