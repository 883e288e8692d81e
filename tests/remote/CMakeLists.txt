if(NOT TARGET vfarch_remote)
  add_test(NAME remote COMMAND echo "skipped: the module for URLs is not built")
  set_tests_properties(remote PROPERTIES SKIP_REGULAR_EXPRESSION skipped)
  return()
endif()

target_sources(unit_tests PRIVATE piece_store_test.cpp retrier_test.cpp s3_test.cpp)
target_link_libraries(unit_tests PRIVATE vfarch_remote_static)

foreach(part append cache cluster credentials epoch failures nginx s3_failures signed swift sync)
  add_test(NAME remote_${part} COMMAND /usr/bin/python3 -B -m unittest -v ${part}_test
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(remote_${part} PROPERTIES TIMEOUT 600 LABELS end_to_end
                       ENVIRONMENT "VFARCH_PROGRAMS=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
endforeach()
# The longest test starts first, so that it does not run alone at the end.
set_tests_properties(remote_cluster PROPERTIES COST 100)
