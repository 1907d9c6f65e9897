# The kernel (spotfix::spotfix), the modem reader (spotfix::modem) and the examples.
# docs/c-api.md says how another project uses them.
cmake_minimum_required(VERSION 3.16)

file(STRINGS include/spotfix.h version_line REGEX "define SPOTFIX_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(spotfix VERSION ${version} LANGUAGES C)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
include(cmake/spotfix-add-map.cmake)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
set(on_host ${top_level})
set(usual_type Release)
if(CMAKE_SYSTEM_NAME STREQUAL "Generic")
  set(on_host OFF)
  set(usual_type MinSizeRel)
endif()
if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE ${usual_type} CACHE STRING "Release for speed, or MinSizeRel for size" FORCE)
endif()

option(SPOTFIX_NO_BAYES "Leave out the method bayes" OFF)
option(SPOTFIX_NO_HMM "Leave out the method hmm" OFF)
option(SPOTFIX_NO_SIM800 "Leave out SIMCom's modems that have +CENG" OFF)
option(SPOTFIX_NO_SIM7600 "Leave out SIMCom's modems that have +CPSI" OFF)
option(SPOTFIX_NO_QUECTEL "Leave out Quectel's modems" OFF)
option(SPOTFIX_NO_NORDIC "Leave out Nordic's modems" OFF)
option(SPOTFIX_NO_GENERIC "Leave out the plain 3GPP reports" OFF)
option(SPOTFIX_NO_GNSS "Leave out the reading of NMEA and of built-in receivers" OFF)
option(SPOTFIX_EXAMPLES "Build the examples that run on a computer" ${on_host})
option(SPOTFIX_INSTALL "Install the libraries, for find_package" ${top_level})

# The library spotfix::<name>, from the C files of a folder. Further arguments are its switches.
function(spotfix_library target name folder headers)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
  add_library(${target} ${sources})
  add_library(spotfix::${name} ALIAS ${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(${target} PUBLIC c_std_99)
  target_include_directories(${target} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/${headers}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  foreach(switch IN LISTS ARGN)
    if(${switch})
      target_compile_definitions(${target} PRIVATE ${switch})
    endif()
  endforeach()
  if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
    # The checks of maps and arguments depend on NaN, so a parent's -ffast-math is undone. No errno
    # and no traps let loops become vector code; no contraction keeps results equal everywhere.
    target_compile_options(${target} PRIVATE
      -fno-fast-math -fno-math-errno -fno-trapping-math -ffp-contract=off
      -ffreestanding -ffunction-sections -fdata-sections)
  endif()
  if(SPOTFIX_INSTALL)
    install(TARGETS ${target} EXPORT spotfix)
    install(DIRECTORY ${headers}/ TYPE INCLUDE)
  endif()
endfunction()

spotfix_library(spotfix spotfix src include SPOTFIX_NO_BAYES SPOTFIX_NO_HMM)
spotfix_library(spotfix_modem modem modem modem/include
  SPOTFIX_NO_SIM800 SPOTFIX_NO_SIM7600 SPOTFIX_NO_QUECTEL SPOTFIX_NO_NORDIC SPOTFIX_NO_GENERIC
  SPOTFIX_NO_GNSS)
target_link_libraries(spotfix_modem PUBLIC spotfix)

if(SPOTFIX_EXAMPLES)
  foreach(example uart locate)
    add_executable(spotfix-${example} examples/${example}.c)
    target_link_libraries(spotfix-${example} PRIVATE spotfix::modem)
  endforeach()
endif()

if(SPOTFIX_INSTALL)
  set(package ${CMAKE_INSTALL_LIBDIR}/cmake/spotfix)
  write_basic_package_version_file(spotfix-config-version.cmake COMPATIBILITY SameMajorVersion)
  install(EXPORT spotfix NAMESPACE spotfix:: FILE spotfix-targets.cmake DESTINATION ${package})
  install(FILES cmake/spotfix-config.cmake cmake/spotfix-add-map.cmake cmake/spotfix-map-to-c.cmake
    ${PROJECT_BINARY_DIR}/spotfix-config-version.cmake DESTINATION ${package})
endif()
