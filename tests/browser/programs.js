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

/**
 * Prints a file in brackets, at the start and for each `?` that is typed. Any other sign replaces the file.
 * @param {string} title
 */
export function editor(title = "", name = "note") {
  const metadata = title && `;meta #06 DEO2`;
  return `
    |100 ${metadata} ;on-console #10 DEO2 !show
    @on-console #17 DEI #01 NEQ #12 DEI #0a EQU ORA ?&done
      #12 DEI DUP ;text STA LIT "? EQU ?show
      ;name #a8 DEO2 #0001 #aa DEO2 ;text #ae DEO2 &done BRK
    @show LIT "[ #18 DEO ;name #a8 DEO2 #0100 #aa DEO2 ;text #ac DEO2
      #a3 DEI #00 &next NEQk ?{ POP2 LIT "] #18 DEO BRK } #00 OVR ;text ADD2 LDA #18 DEO INC !&next
    @meta 00 ${title
      .split(" ")
      .map((word) => word && `"${word}`)
      .join(" 20 ")} 00 00
    @name "${name} 00 @text`;
}

/** Uxntal that prints a string, whose address is on the stack. */
export const PRINT = `@print LDAk DUP ?{ POP POP2 JMP2r } #18 DEO INC2 !print`;

/** On a screen of that size, it listens to the Controller and the Mouse, and does nothing. */
export function blankScreen(/** @type {number} */ width, /** @type {number} */ height) {
  const short = (/** @type {number} */ number) => `#${number.toString(16).padStart(4, "0")}`;
  return `|100 ${short(width)} #22 DEO2 ${short(height)} #24 DEO2 ;idle DUP2 #80 DEO2 #90 DEO2 BRK @idle BRK`;
}
