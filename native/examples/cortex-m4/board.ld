/* The emulated board has 4 MiB of RAM. The example takes 8 KiB of it, or fails to link.
   CMakeLists.txt defines `more_stack`, which is 0 in a build for size. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw)   : ORIGIN = 0x20000000, LENGTH = 8K + more_stack
}

ENTRY(board_reset)

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    /* First in RAM, so that an overflow faults and overwrites nothing. `make sizes` checks
       its size against the deepest call chain in the machine code. */
    .stack (NOLOAD) : { . += 1024 + more_stack; stack_end = .; } > RAM
    .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > RAM AT > FLASH
    .bss : { bss_start = .; *(.bss*) . = ALIGN(4); bss_end = .; } > RAM
    data_image = LOADADDR(.data);
}
