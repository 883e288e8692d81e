# Tests that hold the manual, the completions and the file type to the programs.
file(GLOB tests CONFIGURE_DEPENDS *_test.py)
foreach(test ${tests})
  cmake_path(GET test STEM module)
  string(REGEX REPLACE "(.*)_test" "manual_\\1" name ${module})
  add_test(NAME ${name} COMMAND python3 -B -m unittest ${module} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300 ENVIRONMENT VFARCH_BUILD=${PROJECT_BINARY_DIR})
endforeach()
