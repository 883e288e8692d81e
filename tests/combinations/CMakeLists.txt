foreach(seeds 1-3 4-6)
  add_test(NAME combinations_${seeds} COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/combinations_test.py
                                              ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} ${seeds})
  set_tests_properties(combinations_${seeds} PROPERTIES TIMEOUT 300 LABELS end_to_end)
endforeach()
