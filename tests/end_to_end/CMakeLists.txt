# Tests that run the real programs, and real mounts.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
vfarch_join(sources)
add_executable(end_to_end_tests ${sources})
target_link_libraries(end_to_end_tests PRIVATE test_support GTest::gtest_main)
target_compile_options(end_to_end_tests PRIVATE -O0)
vfarch_precompile(end_to_end_tests <gmock/gmock.h>)
target_compile_definitions(end_to_end_tests PRIVATE VFARCH_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
                                                    VFARCH_SOURCE="${PROJECT_SOURCE_DIR}")
add_dependencies(end_to_end_tests vfarch vfgrep vfpack mount.vfarch vfarch_forwarders vfarch_man worker)
gtest_discover_tests(end_to_end_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 300 LABELS end_to_end)
