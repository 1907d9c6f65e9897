# What find_package(spotfix) reads.
include(${CMAKE_CURRENT_LIST_DIR}/spotfix-targets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/spotfix-add-map.cmake)
