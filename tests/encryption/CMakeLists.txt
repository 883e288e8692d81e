set(parts keys features tampering)
if(TARGET vfarch_remote)
  list(APPEND parts copies urls)
endif()
if(TARGET inject_fault)
  list(APPEND parts crashes)
  set(injector VFARCH_INJECTOR=$<TARGET_FILE:inject_fault>)
endif()
foreach(part ${parts})
  add_test(NAME encryption_${part} COMMAND /usr/bin/python3 -B -m unittest -v ${part}_test
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(encryption_${part} PROPERTIES TIMEOUT 600 LABELS end_to_end ENVIRONMENT
    "PYTHONPATH=${PROJECT_SOURCE_DIR}/spec:${PROJECT_SOURCE_DIR}/tests/remote;VFARCH_PROGRAMS=${CMAKE_RUNTIME_OUTPUT_DIRECTORY};${injector}")
endforeach()
