cmake_minimum_required(VERSION 3.22)
project(vfarch VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "A compressed archive that can be mounted, read at any offset and searched")

option(VFARCH_TESTS "Build the tests" OFF)
option(VFARCH_BENCH "Build the benchmark's programs" OFF)
option(VFARCH_WERROR "Treat compiler warnings as errors" OFF)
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

# Parsing the standard headers is a third of a build. .ci/run lints without these, and so sees a missing #include.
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
