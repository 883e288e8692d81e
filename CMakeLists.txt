cmake_minimum_required(VERSION 3.22)
project(vfarch VERSION 0.3.0 LANGUAGES CXX
        DESCRIPTION "A compressed archive that can be mounted, read at any offset and searched")

if(PROJECT_IS_TOP_LEVEL)
  set(joined_by_default tests)
else()
  set(joined_by_default all)
endif()

option(VFARCH_TESTS "Build the tests" OFF)
option(VFARCH_BENCH "Build the benchmark's programs" OFF)
option(VFARCH_WERROR "Treat compiler warnings as errors" OFF)
set(VFARCH_JOIN ${joined_by_default} CACHE STRING
    "Which files to compile a folder at a time, in half the time: none, tests or all")
set(VFARCH_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wno-missing-field-initializers
                    -ffunction-sections $<$<BOOL:${VFARCH_WERROR}>:-Werror>)
add_compile_definitions(_FILE_OFFSET_BITS=64 VFARCH_VERSION="${PROJECT_VERSION}")
# A program loads only the libraries that it calls: start-up time is part of a mount's and a search's speed.
add_link_options(-Wl,--as-needed -Wl,--gc-sections)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # sdsl-lite counts bits in hardware only with this. Anything newer is chosen at run time.
  add_compile_options(-msse4.2)
endif()
if(VFARCH_SANITIZE)
  add_compile_options(-fsanitize=${VFARCH_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${VFARCH_SANITIZE})
endif()

# Most of a file's compile time goes into templates that its neighbours use too. So this replaces the sources in a list
# by generated ones that each include up to ten files of one folder, whose private names must therefore differ. A file
# that defines a macro stays alone. A build with the programs joins only the tests unless it is asked, because a joined
# program loads the libraries of files that it never calls, and starts more slowly.
function(vfarch_join list)
  string(FIND ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/${VFARCH_JOIN} at)
  if(NOT VFARCH_JOIN STREQUAL all AND NOT at EQUAL 0)
    return()
  endif()
  foreach(source ${${list}})
    file(STRINGS ${source} macros REGEX "^#define")
    if(macros)
      list(APPEND alone ${source})
      continue()
    endif()
    cmake_path(ABSOLUTE_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${folder})
    string(APPEND seen_${folder} x)
    string(LENGTH ${seen_${folder}} count)
    math(EXPR part "(${count} - 1) / 10")
    set(place ${PROJECT_BINARY_DIR}/joined/${folder})
    file(RELATIVE_PATH source ${place} ${source})
    list(APPEND joined ${place}/${list}${part}.cpp)
    list(FIND joined ${place}/${list}${part}.cpp first)
    string(APPEND text_${first} "#include \"${source}\"\n")
  endforeach()
  set(files ${joined})
  list(REMOVE_DUPLICATES files)
  foreach(file ${files})
    list(FIND joined ${file} first)
    file(CONFIGURE OUTPUT ${file} CONTENT "${text_${first}}" @ONLY)
  endforeach()
  set(${list} ${files} ${alone} PARENT_SCOPE)
endfunction()

# Parsing the standard headers is a third of a build. .ci/run lints without these and without joining, and so sees a
# missing #include.
function(vfarch_precompile target)
  target_precompile_headers(${target} PRIVATE <algorithm> <condition_variable> <deque> <functional> <future> <map>
                            <memory> <optional> <set> <span> <string> <thread> <vector> <fmt/format.h> ${ARGN})
endfunction()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)

add_subdirectory(format)
add_subdirectory(libarchive_vf)
# A project that fetches this one gets the library alone. The Python package also needs its worker.
if(NOT PROJECT_IS_TOP_LEVEL)
  if(VFARCH_WHEEL)
    add_subdirectory(tools/programs)
  endif()
  return()
endif()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME programs)
add_subdirectory(tools/programs)
add_subdirectory(tools/packaging/share)
add_subdirectory(fusefs)
add_subdirectory(libarchive_vf/python)

if(VFARCH_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(VFARCH_BENCH)
  add_subdirectory(tests/bench)
endif()
