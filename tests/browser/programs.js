// The Uxntal that several tests use.

/** Prints each byte of its input and arguments, in capitals. At the end of input it exits with status 7. */
export const SHOUT = `
  |100 ;on-console #10 DEO2 LIT "> #18 DEO BRK
  @on-console
    #12 DEI DUP ?{ POP #87 #0f DEO BRK }
    DUP #61 SUB #1a LTH #50 SFT SUB #18 DEO BRK`;

/** Prints the file `note` in brackets, and then adds to it whatever is typed. */
export const NOTES = `
  |100 LIT "[ #18 DEO
    ;name #a8 DEO2 #0100 #aa DEO2 ;text #ac DEO2
    ;text &print LDAk DUP ?{ POP POP2 !&done } #18 DEO INC2 !&print
    &done LIT "] #18 DEO
    ;on-console #10 DEO2 ;name #a8 DEO2 #01 #a7 DEO #0001 #aa DEO2 BRK
  @on-console #12 DEI ;text STA ;text #ae DEO2 BRK
  @name "note 00 @text`;

/** On a screen of 100 by 50, prints `c BUTTON KEY` for the Controller and `m X Y STATE SCROLL` for the Mouse, in hex. */
export const PORTS = `
  |100 #0064 #22 DEO2 #0032 #24 DEO2 ;on-key #80 DEO2 ;on-mouse #90 DEO2 BRK
  @on-key LIT "c #18 DEO #82 show #83 show #0a18 DEO BRK
  @on-mouse LIT "m #18 DEO #93 show #95 show #96 show #9d show #0a18 DEO BRK
  @show ( port -- ) #2018 DEO DEI DUP #04 SFT digit
  @digit #0f AND DUP #09 GTH #27 MUL ADD #30 ADD #18 DEO JMP2r`;
