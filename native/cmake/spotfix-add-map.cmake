# spotfix_add_map(<target> <name> <file>) links a map into a target as constant data, so that a
# microcontroller keeps it in flash. The header <name>.h declares `name` and `name_size`.
set_property(GLOBAL PROPERTY SPOTFIX_MAP_TO_C ${CMAKE_CURRENT_LIST_DIR}/spotfix-map-to-c.cmake)

function(spotfix_add_map target name file)
  if(NOT name MATCHES "^[A-Za-z_][A-Za-z0-9_]*$")
    message(FATAL_ERROR "spotfix_add_map: the name '${name}' is not a C identifier")
  endif()
  get_property(script GLOBAL PROPERTY SPOTFIX_MAP_TO_C)
  get_filename_component(file "${file}" ABSOLUTE)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${target}-maps)
  set(files ${folder}/${name}.c ${folder}/${name}.h)
  add_custom_command(
    OUTPUT ${files}
    COMMAND ${CMAKE_COMMAND} -Dmap=${file} -Dname=${name} -Dfolder=${folder} -P ${script}
    DEPENDS ${file} ${script}
    VERBATIM)
  target_sources(${target} PRIVATE ${files})
  target_include_directories(${target} PRIVATE ${folder})

  # A custom command serves only the targets of its own folder. This takes CMake 3.18.
  get_target_property(target_folder ${target} BINARY_DIR)
  if(NOT target_folder STREQUAL CMAKE_CURRENT_BINARY_DIR)
    add_custom_target(${target}-${name} DEPENDS ${files})
    add_dependencies(${target} ${target}-${name})
    set_source_files_properties(${files} TARGET_DIRECTORY ${target} PROPERTIES GENERATED ON)
  endif()
endfunction()
