/* Puts two files of the build folder in flash: the map, and a trip that stands for the modem. */
    .section .rodata.files, "a"
    .global flash_map, flash_map_end, flash_trip, flash_trip_end

    .balign 8
flash_map:
    .incbin "spots.map"
flash_map_end:

    .balign 8
flash_trip:
    .incbin "trip.bin"
flash_trip_end:
