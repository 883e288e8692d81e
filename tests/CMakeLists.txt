find_package(GTest REQUIRED)
include(GoogleTest)

# Tests of the library's insides. Each folder mirrors the source folder of its name.
file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
vfarch_join(support)
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC . ../libarchive_vf)
target_link_libraries(test_support PUBLIC vfarch_static vfarch_format GTest::gtest GTest::gmock)

file(GLOB_RECURSE unit CONFIGURE_DEPENDS c/*.cpp decompress/*.cpp
     cli/*.cpp format/*.cpp fusefs/*.cpp grammar/*.cpp io/*.cpp pack/*.cpp read/*.cpp recovery/*.cpp search/*.cpp tree/*.cpp
     derive/*.cpp write/*.cpp)
if(VFARCH_SANITIZE STREQUAL "thread")
  # .ci/run gives this sanitizer only the tests whose names speak of threads.
  foreach(source ${unit})
    file(STRINGS ${source} found REGEX "^TEST.*Threads")
    if(NOT found AND source MATCHES "_test.cpp$")
      list(REMOVE_ITEM unit ${source})
    endif()
  endforeach()
endif()
vfarch_join(unit)
add_executable(unit_tests ${unit})
target_link_libraries(unit_tests PRIVATE test_support vfarch_cli vfarch_fusefs GTest::gtest_main)
gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 300)

# Tests build faster unoptimised, and spend their time in the library.
target_compile_options(unit_tests PRIVATE -O0)
vfarch_precompile(unit_tests <gmock/gmock.h>)

add_test(NAME bench_driver COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/bench/driver_test.py)
add_test(NAME vfgrep_beside_grep
         COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/search/vfgrep_test.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
add_test(NAME filtered_search
         COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/search/filtered_test.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
foreach(part decoding follow history options patterns times)
  add_test(NAME vfgrep_${part}
           COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/search/${part}_test.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endforeach()

foreach(part follow history)
  add_test(NAME mount_${part} COMMAND /usr/bin/python3 -B -m unittest -v ${part}_test
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/fusefs)
  set_tests_properties(mount_${part} PROPERTIES TIMEOUT 300 LABELS end_to_end
    ENVIRONMENT "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/remote;VFARCH_PROGRAMS=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
endforeach()

# The specification's own decoder needs modules that the system's packages install for its Python alone.
foreach(part codings example limits marks parity random reject search self_index signature vfpack)
  add_test(NAME spec_${part} COMMAND /usr/bin/python3 -B -m unittest ${part}_test
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/spec)
  set_tests_properties(spec_${part} PROPERTIES TIMEOUT 300
    ENVIRONMENT "PYTHONPATH=${PROJECT_SOURCE_DIR}/spec;VFARCH_PROGRAMS=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
endforeach()
foreach(part naming prune retention)
  add_test(NAME derive_${part} COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/derive/${part}_test.py
                                       ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  set_tests_properties(derive_${part} PROPERTIES TIMEOUT 300 ENVIRONMENT "PYTHONPATH=${PROJECT_SOURCE_DIR}/spec")
endforeach()
add_test(NAME frozen_archives COMMAND /usr/bin/python3 -B -m unittest frozen_test
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/frozen)
set_tests_properties(frozen_archives PROPERTIES TIMEOUT 300
  ENVIRONMENT "PYTHONPATH=${PROJECT_SOURCE_DIR}/spec:${CMAKE_CURRENT_SOURCE_DIR}/spec;VFARCH_PROGRAMS=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")

# Users' programs, which the end-to-end tests build against an installed library. Here they get our warnings and linters.
add_subdirectory(consumer)

add_subdirectory(end_to_end)
add_subdirectory(combinations)
add_subdirectory(manual)
add_subdirectory(fuzz)
add_subdirectory(faults)
add_subdirectory(remote)
add_subdirectory(encryption)
add_subdirectory(python)
