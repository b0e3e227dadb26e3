/* Only a debugger reads the unwind tables of a Linux player, so they are not loaded, and only `-g` keeps them. */
SECTIONS {
  .eh_frame 0 (INFO) : { KEEP(*(.eh_frame)) }
  /DISCARD/ : { *(.gcc_except_table*) }
} INSERT AFTER .comment;
