name = acme
radio = GSM
setup = AT!MODE=1
command = AT!CELLS
serving = !CELL: net={plmn} lac={area:hex} id={cell:hex} {} {channel},{code:octal},{dbm:tenths},{ta}
neighbour = !NEXT: {area},{cell},{dbm:rxlev}
empty = !CELL: NONE
