# pandas, fsspec and Dask are installed for the system's Python alone. A sanitized library cannot be loaded into it.
if(VFARCH_SANITIZE)
  return()
endif()
file(GLOB tests CONFIGURE_DEPENDS *_test.py)
foreach(test ${tests})
  cmake_path(GET test STEM module)
  string(REGEX REPLACE "(.*)_test" "python_\\1" name ${module})
  add_test(NAME ${name} COMMAND /usr/bin/python3 -B -m pytest -q -rs -p no:cacheprovider ${test})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300
                       ENVIRONMENT "VFARCH_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_BINARY_DIR}/python")
endforeach()

# These take the library from this build. .ci/run has pip compile it too.
foreach(route wheel git)
  add_test(NAME python_install_${route} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install ${route})
  set_tests_properties(python_install_${route} PROPERTIES TIMEOUT 300 ENVIRONMENT VFARCH_BUILD=${PROJECT_BINARY_DIR})
endforeach()
