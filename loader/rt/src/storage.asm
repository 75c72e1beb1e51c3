* Moving, filling and comparing storage. Up to 256 bytes take one executed
* MVC or CLC; more, or none at all, take MVCL or CLCL.
STORAGE  CSECT
         ENTRY memcpy,memmove,memset,memcmp,bcmp,s370_translate
*
* fn memmove(to, from, length) -> to
         USING memmove,15
memmove  LR    1,2
         SLR   1,3
         BCR   10,14               the operands are the same
         CLR   1,4
         BL    BACKWARD            the target starts inside the source
         LA    15,memcpy
*
* fn memcpy(to, from, length) -> to
         USING memcpy,15
memcpy   BCTR  4,0
         CL    4,=F'255'
         BH    COPYLONG
         EX    4,COPY
         BR    14
COPY     MVC   0(0,2),0(3)
COPYLONG LR    6,2
         LA    7,1(,4)
         LR    8,3
         LR    9,7
         MVCL  6,8
         BR    14
*
* From the end, six registers at a time, and then byte by byte.
         USING memmove,15
BACKWARD SH    4,=H'24'
         BM    BYTES
         LA    1,0(4,3)
         LM    5,10,0(1)
         LA    1,0(4,2)
         STM   5,10,0(1)
         B     BACKWARD
BYTES    AH    4,=H'24'
         BZR   14
         BCTR  3,0
         LR    1,2
         BCTR  1,0
BYTE     IC    0,0(4,3)
         STC   0,0(4,1)
         BCT   4,BYTE
         BR    14
*
* fn memset(to, byte, length) -> to
         USING memset,15
memset   SH    4,=H'2'
         CL    4,=F'255'
         BH    FILLLONG
         STC   3,0(,2)
         EX    4,SPREAD
         BR    14
SPREAD   MVC   1(0,2),0(2)
FILLLONG LR    6,2
         LA    7,2(,4)
         LR    9,3
         SLL   9,24                the padding byte, and no source
         MVCL  6,8
         BR    14
*
* fn memcmp(first, second, length) -> below, at or above zero
         USING memcmp,15
bcmp     DS    0H
memcmp   BCTR  4,0
         CL    4,=F'255'
         BH    COMPLONG
         EX    4,COMPARE
ORDER    LA    2,0
         BER   14
         LA    2,1
         BHR   14
         LCR   2,2
         BR    14
COMPARE  CLC   0(0,2),0(3)
COMPLONG LR    8,3
         LA    3,1(,4)
         LR    9,3
         CLCL  2,8
         B     ORDER
*
* fn s370_translate(bytes, length from 1 to 256, table)
         USING s370_translate,15
s370_translate BCTR 3,0
         EX    3,LOOKUP
         BR    14
LOOKUP   TR    0(0,2),0(4)
         LTORG
         END
