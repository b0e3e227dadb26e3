/* Only a debugger reads the unwind tables of a Linux player, so they are not loaded, and only `-g` keeps them.
   Newer toolchains add `.sframe`, a type of section that uxnc's ELF editor does not accept. */
SECTIONS {
  .eh_frame 0 (INFO) : { KEEP(*(.eh_frame)) }
  /DISCARD/ : { *(.gcc_except_table* .sframe) }
} INSERT AFTER .comment;
