# Writes the file `map` as the C array `name` in `folder`. spotfix_add_map runs it at build time.
file(READ "${map}" digits HEX)
if(NOT digits MATCHES "^53504f54")
  message(FATAL_ERROR "${map} is not a Spotfix map. Make one with `spotfix build`.")
endif()
string(REPEAT "." 32 row)
string(REGEX REPLACE "(${row})" "\\1\n" digits "${digits}")
string(REGEX REPLACE "([0-9a-f][0-9a-f])" "0x\\1," bytes "${digits}")

file(WRITE "${folder}/${name}.h" "#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern \"C\" {
#endif
extern const uint8_t ${name}[];
extern const size_t ${name}_size;
#ifdef __cplusplus
}
#endif
")
file(WRITE "${folder}/${name}.c" "#include \"${name}.h\"

const uint8_t ${name}[] = {
${bytes}};
const size_t ${name}_size = sizeof ${name};
")
