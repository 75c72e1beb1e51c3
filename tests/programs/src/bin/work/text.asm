* Reads a deck of cards: folds each to upper case, splits it into words, looks
* each word up, and builds a print line.
* fn text(rounds) -> checksum
CARDS    EQU   120
DATATXT  CSECT
         ENTRY text
         USING text,15
text     STM   11,14,KEPT
         LR    12,15
         DROP  15
         USING text,12
         LR    11,2
ROUND    L     2,=A(DECK)          Four cards, and then the rest from them
         MVC   0(160,2),SAMPLE
         MVC   160(160,2),SAMPLE+160
         LA    3,CARDS/2-2
COPY     MVC   320(160,2),0(2)
         LA    2,160(,2)
         BCT   3,COPY
         L     10,=A(DECK)
         L     13,=A(LISTING)
         LA    9,CARDS
NEXTCARD MVC   CARD(80),0(10)
         TR    CARD(80),UPPER
         MVI   LINE,C' '
         MVC   LINE+1(132),LINE
         LA    8,LINE+1
         LA    3,CARD
NEXTWORD LA    4,CARD+79
         SR    4,3
         BM    PRINT
         EX    4,SKIP
         BZ    PRINT
         LR    3,1
         TRT   0(16,3),BLANKS
         LR    4,1
         SR    4,3
         BCTR  4,0
         MVC   WORD,SPACES
         EX    4,TAKE
         LA    3,1(4,3)
         LA    5,KEYWORDS
         LA    6,8
MATCH    CLC   WORD(8),0(5)
         BE    KEYWORD
         LA    5,8(,5)
         BCT   6,MATCH
         NC    WORD+1(15),LOWER
KEYWORD  EX    4,PUT
         LA    8,3(4,8)
         B     NEXTWORD
PRINT    MVC   0(133,13),LINE
         XC    SUM(64),LINE+1
         MVC   SUM+64(1),SUM
         MVC   SUM(64),SUM+1
         TR    SUM(4),UPPER
         LA    10,80(,10)
         LA    13,133(,13)
         BCT   9,NEXTCARD
         LM    2,5,=A(DECK,80*CARDS,LISTING,133*CARDS)
         MVCL  2,4
         LM    2,5,=A(DECK,80*CARDS,LISTING,80*CARDS)
         CLCL  2,4
         STC   11,SUM+5
         BCT   11,ROUND
         LA    3,64
FOLD     SR    4,4
         IC    4,SUM-1(3)
         ALR   11,4
         MH    11,=H'31'
         BCT   3,FOLD
         LR    2,11
         LM    11,14,KEPT
         BR    14
SKIP     TRT   0(0,3),LETTERS
TAKE     MVC   WORD(0),0(3)
PUT      MVC   0(0,8),WORD
KEPT     DS    4F
         LTORG
KEYWORDS DC    CL8'READ',CL8'WRITE',CL8'FORMAT',CL8'DO'
         DC    CL8'IF',CL8'CALL',CL8'RETURN',CL8'END'
SAMPLE   DC    CL80'  read the next record and if it is the last return'
         DC    CL80'call summary with totals for each department'
         DC    CL80'      write heading    format of page    end'
         DC    CL80'do nothing until tomorrow morning at eight or nine'
SPACES   DC    CL16' '
LOWER    DC    15X'BF'
UPPER    DC    129AL1(*-UPPER),41AL1(*-UPPER+64),86AL1(*-UPPER)
LETTERS  DC    64X'01',X'00',191X'01'
BLANKS   DC    64X'00',X'01',191X'00'
SUM      DC    XL65'00'
WORD     DS    CL16
CARD     DC    CL96' '
LINE     DS    CL133
DECK     DS    (CARDS)CL80
LISTING  DS    (CARDS)CL133
         END
