# Every build has the targets, and a test of their seeds. One with libFuzzer's instrumentation also has the fuzzer.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/(main|seeds_test)\\.cpp$")
add_library(fuzz_targets STATIC ${sources})
# This parser belongs to a program, and so is in no library.
add_library(name_list STATIC ${PROJECT_SOURCE_DIR}/tools/programs/vfpack/name_list.cpp)
target_link_libraries(name_list PUBLIC vfarch_cli)
target_link_libraries(fuzz_targets PUBLIC name_list test_support)
if(NOT VFARCH_SANITIZE STREQUAL "thread")
  target_sources(unit_tests PRIVATE seeds_test.cpp)
  target_link_libraries(unit_tests PRIVATE fuzz_targets)
endif()

if(VFARCH_SANITIZE MATCHES "fuzzer-no-link")
  add_executable(fuzzer main.cpp)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
  # Only the product's coverage should guide it. Undefined behaviour too is looked for only there.
  foreach(name fuzz_targets test_support unit_tests)
    target_compile_options(${name} PRIVATE -fno-sanitize=fuzzer-no-link,undefined)
  endforeach()
  # These would spend most of their time in the instrumentation.
  set(library ${PROJECT_SOURCE_DIR}/libarchive_vf)
  get_target_property(builders vfarch_static SOURCES)
  set(loops ${builders})
  list(FILTER builders INCLUDE REGEX "/libarchive_vf/grammar/")
  list(FILTER loops INCLUDE REGEX "/libarchive_vf/(pack|search|write|read/decode)/")
  set_property(SOURCE ${builders} DIRECTORY ${library} APPEND PROPERTY COMPILE_OPTIONS
               -fno-sanitize-coverage=inline-8bit-counters,indirect-calls,trace-cmp,pc-table,stack-depth)
  set_property(SOURCE ${loops} DIRECTORY ${library} APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize-coverage=trace-cmp)
else()
  add_library(fuzzer OBJECT main.cpp)
  target_compile_options(fuzz_targets PRIVATE -O0)
endif()
target_link_libraries(fuzzer PRIVATE fuzz_targets)
