* Lets overflow interrupt, but not within its routine for random numbers.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'20000000'
         LM    6,7,=X'0800000000000001'
         SR    8,8
         SPM   6
ROUND    BAL   14,RANDOM
         LR    2,7
         SRL   2,24
         AR    2,11
         ALR   10,2
         BCT   11,ROUND
         SPM   8
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
RANDOM   SPM   8
         MH    7,=H'25173'
         A     7,=F'1013904223'
         SPM   6
         BR    14
         END
