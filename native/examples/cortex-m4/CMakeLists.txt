# A whole firmware for a Cortex-M4F, from modem text to NMEA:
#     cmake -S native/examples/cortex-m4 -B build/firmware -DMAP=$PWD/area.map -DDIALECT=quectel
#     cmake --build build/firmware
cmake_minimum_required(VERSION 3.16)
if(NOT CMAKE_TOOLCHAIN_FILE)
  set(CMAKE_TOOLCHAIN_FILE ${CMAKE_CURRENT_SOURCE_DIR}/toolchain.cmake)
endif()
set(CMAKE_BUILD_TYPE MinSizeRel CACHE STRING "")
project(firmware LANGUAGES C)

set(MAP "" CACHE FILEPATH "The map to put in flash")
set(DIALECT sim800 CACHE STRING "The modem's commands, as spotfix_modem.h names them")
set(SPOTFIX_FOLDER ${PROJECT_SOURCE_DIR}/../.. CACHE PATH "Spotfix's folder native")
if(NOT MAP)
  message(FATAL_ERROR "Give the map to put in flash: -DMAP=/path/to/area.map")
elseif(NOT EXISTS "${MAP}" OR IS_DIRECTORY "${MAP}")
  message(FATAL_ERROR "There is no map at ${MAP}. Make one with `spotfix build`.")
endif()

string(TOUPPER "${DIALECT}" dialect)
string(REPLACE "-" "_" dialect "${dialect}")
if(NOT dialect MATCHES "^(SIM800|SIM7600|QUECTEL(_2G|_NB)?|NORDIC|GENERIC|NONE)$")
  message(FATAL_ERROR "There is no DIALECT '${DIALECT}'. Give sim800, sim7600, quectel, "
    "quectel-2g, quectel-nb, nordic or generic; docs/c-api.md lists the modems of each.")
endif()

# Only `fused`, and only the family of the modem on the board.
foreach(part BAYES HMM SIM800 SIM7600 QUECTEL NORDIC GENERIC)
  if(NOT dialect MATCHES "^${part}")
    set(SPOTFIX_NO_${part} ON)
  endif()
endforeach()
add_subdirectory(${SPOTFIX_FOLDER} spotfix)

add_executable(firmware.elf main.c board.c)
spotfix_add_map(firmware.elf area_map ${MAP})
target_link_libraries(firmware.elf PRIVATE spotfix::modem)
target_compile_definitions(firmware.elf PRIVATE
  DIALECT=SPOTFIX_DIALECT_${dialect} GNSS=$<NOT:$<BOOL:${SPOTFIX_NO_GNSS}>>)
target_compile_options(firmware.elf PRIVATE -Wall -Wextra -Wconversion)
# Frames are larger in a build for debugging or for speed.
target_link_options(firmware.elf PRIVATE -Wl,--defsym=more_stack=$<IF:$<CONFIG:MinSizeRel>,0,1024>
  -T${PROJECT_SOURCE_DIR}/board.ld -nostartfiles -Wl,--gc-sections,--print-memory-usage)
set_target_properties(firmware.elf PROPERTIES LINK_DEPENDS ${PROJECT_SOURCE_DIR}/board.ld)
