* Fills a matrix with square roots by Newton's method, squares it in long
* precision, and sums a polynomial of each element in short.
* fn floating(rounds) -> checksum
ORDER    EQU   16
DATAFLT  CSECT
         ENTRY floating
         USING floating,15
floating LR    10,2
         SR    2,2
         LD    0,ONE
         STD   0,NUMBER
ROUND    SR    3,3
         LA    4,8
         LA    5,8*ORDER*ORDER-8
         LD    6,NUMBER
ROOT     AD    6,STEP
         CD    6,LIMIT
         BL    GUESS
         SD    6,RANGE
GUESS    HDR   0,6
         LA    6,4
NEWTON   LDR   2,6
         DDR   2,0
         ADR   0,2
         HDR   0,0
         BCT   6,NEWTON
         SD    0,MEAN
         STD   0,MATRIX(3)
         BXLE  3,4,ROOT
         STD   6,NUMBER
*
         SER   4,4
         SR    9,9
ROW      LA    8,8*ORDER
COLUMN   SDR   0,0
         LA    6,MATRIX(9)
         LA    7,MATRIX-8(8)
         LA    3,ORDER
PRODUCT  LD    2,0(,6)
         MD    2,0(,7)
         ADR   0,2
         LA    6,8(,6)
         LA    7,8*ORDER(,7)
         BCT   3,PRODUCT
         LRER  0,0
         LE    2,TERMS
         MER   2,0
         AE    2,TERMS+4
         MER   2,0
         SE    2,TERMS+8
         DE    2,TERMS+12
         LPER  2,2
         AER   4,2
         SR    8,4
         BP    COLUMN
         LA    9,8*ORDER(,9)
         CR    9,5
         BL    ROW
         STE   4,RESULT
         MH    2,=H'31'
         AL    2,RESULT
         BCT   10,ROUND
         BR    14
ONE      DC    D'1'
STEP     DC    D'3.14159'
LIMIT    DC    D'20'
RANGE    DC    D'19'
MEAN     DC    D'3'
TERMS    DC    E'0.25',E'1.5',E'2.75',E'7'
RESULT   DS    E
NUMBER   DS    D
         LTORG
MATRIX   DS    (ORDER*ORDER)D
         END
