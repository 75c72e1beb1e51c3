* Works on a word and a packed number that each lie across two pages.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'5000000'
         L     8,=A(AREA+4095)
         N     8,=F'-4096'
         LA    9,4094(,8)
         S     8,=F'2'
         ZAP   0(4,9),=P'0'
ROUND    ST    11,0(,8)
         AL    10,0(,8)
         AL    10,1(,8)
         AP    0(4,9),=P'1'
         SP    0(4,9),=P'1'
         BCT   11,ROUND
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
AREA     DS    3XL4096
         END
